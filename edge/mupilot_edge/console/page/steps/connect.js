// Step 1: choose a board, and say which electrode is on which pin.

import { byId, element, redraw, setText, show } from "../dom.js";
import { send } from "../link.js";
import { head, place } from "../views/head.js";

const SIMULATED = "simulated";
let choices = [];

const montage = () => [...byId("pins").querySelectorAll("input")].map((input) => input.value.trim());

// The cap is wired the same tomorrow, so the browser remembers it for each starting wiring.
const memoryKey = ({ name, wiring }) => `wiring ${name} ${wiring}`;
const chosen = () => choices.find(({ name }) => name === byId("board").value);

function recall(choice) {
  try {
    return JSON.parse(localStorage.getItem(memoryKey(choice))) ?? choice.wiring;
  } catch {
    return choice.wiring; // storage is switched off
  }
}

function remember(choice) {
  try {
    localStorage.setItem(memoryKey(choice), JSON.stringify(montage()));
  } catch {
    // storage is switched off
  }
}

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
  fillForm(recall(chosen()));
}

byId("board").addEventListener("change", chooseBoard);
byId("pins").addEventListener("input", drawWiring);
byId("reset-wiring").addEventListener("click", () => fillForm(chosen().wiring));
byId("disconnect").addEventListener("click", () => send("disconnect"));
byId("simulate").addEventListener("click", () => send("connect", { board: SIMULATED, port: "", montage: [] }));
byId("connect-form").addEventListener("submit", (event) => {
  event.preventDefault();
  remember(chosen());
  send("connect", { board: chosen().name, port: byId("port").value.trim(), montage: montage() });
});

export function render({ setup, ports, board, busy }) {
  const boards = setup.boards.filter(({ name }) => name !== SIMULATED);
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
