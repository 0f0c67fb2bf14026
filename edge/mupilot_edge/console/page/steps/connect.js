// Step 1: choose a board, and say which electrode is on which pin.

import { byId, element, recall, redraw, remember, setText, show } from "../dom.js";
import { send } from "../link.js";
import { head, place } from "../views/head.js";

let choices = [];

const montage = () => [...byId("pins").querySelectorAll("input")].map((input) => input.value.trim());

// The cap is wired the same tomorrow, so the browser remembers it for each starting wiring.
const memoryKey = ({ name, wiring }) => `wiring ${name} ${wiring}`;
const chosen = () => choices.find(({ name }) => name === byId("board").value);

function drawWiring() {
  const wired = montage().map((name, pin) => ({ name, pin: pin + 1 })).filter(({ name }) => name);
  const unknown = wired.filter(({ name }) => !place(name)).map(({ name }) => name);
  byId("wiring-head").replaceChildren(head(wired));
  setText("wiring-note", unknown.length
    ? `Not on the map: ${unknown.join(", ")}. Any name works, but standard ones such as C3 give a better model.`
    : "Seen from above, nose up. The number is the pin.");
}

function fillForm(wiring) {
  byId("pins").replaceChildren(...wiring.map((name, pin) =>
    element("label", {}, `Pin ${pin + 1}`,
      element("input", { value: name, maxlength: 16, autocomplete: "off", spellcheck: "false" }))));
  drawWiring();
}

function chooseBoard() {
  byId("port").value = chosen().port ?? "";
  fillForm(recall(memoryKey(chosen()), chosen().wiring));
}

byId("board").addEventListener("change", chooseBoard);
byId("pins").addEventListener("input", drawWiring);
byId("reset-wiring").addEventListener("click", () => fillForm(chosen().wiring));
byId("disconnect").addEventListener("click", () => send("disconnect"));
for (const button of document.querySelectorAll("[data-simulate]")) {
  button.addEventListener("click", () => send("connect", { board: button.dataset.simulate, port: "", montage: [] }));
}
byId("person").addEventListener("change", ({ target }) => send("choose_person", { name: target.value }));
byId("person-form").addEventListener("submit", (event) => {
  event.preventDefault();
  send("add_person", { name: byId("new-person").value });
  byId("new-person").value = "";
});
byId("connect-form").addEventListener("submit", (event) => {
  event.preventDefault();
  remember(memoryKey(chosen()), montage());
  send("connect", { board: chosen().name, port: byId("port").value.trim(), montage: montage() });
});

export function render({ setup, ports, board, busy, people, person }) {
  redraw("person", [people, person], () => ["", ...people].map((value) =>
    element("option", { value, selected: value === person }, value || "Guest")));
  const boards = setup.boards.filter(({ simulated }) => !simulated);
  redraw("board", boards, () => boards.map(({ name, title }) => element("option", { value: name }, title)));
  if (JSON.stringify(boards) !== JSON.stringify(choices)) {
    choices = boards;
    chooseBoard();
  }
  redraw("ports", ports, () => ports.map((value) => element("option", { value })));
  show("no-board", boards.length < setup.boards.length);
  show("disconnect", Boolean(board));
  show("reset-wiring", String(montage()) !== String(chosen().wiring));
  setText("connecting", busy ? "One moment…" : "");
}
