// The talk board: what has been said, and the editor of its questions.

import { byId, capitalised, element, icon, notice, redraw, sentence, setText } from "../dom.js";
import { send } from "../link.js";

const [FEWEST_OPTIONS, MOST_OPTIONS] = [2, 8];
let board = null; // as the console has it
let draft = []; // the editor's copy of its menus; `opens` is the menu itself, so that it can be renamed
let savedRevision = null; // while a save is awaited

const newOption = () => ({ text: "", key: "", opens: null });

function field(owner, name, attributes) {
  const input = ({ target }) => Object.assign(owner, { [name]: target.value });
  return element("input", { value: owner[name], input, autocomplete: "off", ...attributes });
}

function remover(list, item, label, least) {
  const click = () => {
    list.splice(list.indexOf(item), 1);
    drawEditor();
  };
  return element("button", { type: "button", click, "aria-label": label, disabled: list.length <= least }, icon("discard"));
}

function optionRow(menu, option) {
  const others = draft.filter((other) => other !== menu);
  const change = ({ target }) => Object.assign(option, { opens: others[target.selectedIndex - 1] ?? null });
  return element("div", { class: "entry" },
    field(option, "text", { "aria-label": "Option", placeholder: "An option", maxlength: 40, required: true }),
    element("select", { change, "aria-label": "Then" }, element("option", {}, "Say it"),
      ...others.map((other) => element("option", { selected: other === option.opens }, `Ask “${other.title}”`))),
    board.pressesKeys && field(option, "key", { class: "key", "aria-label": "Key", placeholder: "Key", maxlength: 16, autocapitalize: "off" }),
    remover(menu.options, option, "Remove this option", FEWEST_OPTIONS));
}

function menuFields(menu) {
  const click = () => {
    menu.options.push(newOption());
    drawEditor();
  };
  return element("fieldset", {},
    element("div", { class: "entry" },
      element("label", {}, "Question", field(menu, "title", { maxlength: 60, required: true })),
      remover(draft, menu, "Remove this question", 1)),
    ...menu.options.map((option) => optionRow(menu, option)),
    menu.options.length < MOST_OPTIONS && element("div", {}, element("button", { type: "button", click }, "Add an option")));
}

function drawEditor() {
  byId("menus").replaceChildren(...draft.map(menuFields));
}

byId("edit-menus").addEventListener("click", () => {
  send("look_away");
  draft = structuredClone(board.menus);
  for (const option of draft.flatMap(({ options }) => options)) option.opens = draft.find(({ title }) => title === option.opens);
  showProblem(null);
  drawEditor();
  byId("editor").showModal();
});
byId("add-menu").addEventListener("click", () => {
  draft.push({ title: "A new question", options: [newOption(), newOption()] });
  drawEditor();
});
byId("close-editor").addEventListener("click", () => byId("editor").close());
byId("editor-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const menus = draft.map(({ title, options }) => ({
    title,
    options: options.map(({ text, key, opens }) => ({ text, key, opens: draft.includes(opens) ? opens.title : "" })),
  }));
  savedRevision = board.revision;
  send("edit_talk", { menus, first: menus.some(({ title }) => title === board.first) ? board.first : menus[0].title });
});
byId("first-menu").addEventListener("change", ({ target }) => send("edit_talk", { menus: board.menus, first: target.value }));

// Gives whether the editor is open to show it.
export function showProblem(text) {
  redraw("editor-problem", text, () => [text && notice("bad", "warning", sentence(text))]);
  return byId("editor").open;
}

function saying({ text, at, takenBack }) {
  return element("li", {},
    element("span", { class: "quiet small" }, `${at} `),
    element(takenBack ? "s" : "strong", {}, capitalised(text)),
    takenBack && " (taken back)");
}

export function render({ scenery, game }) {
  board = scenery;
  if (savedRevision !== null && board.revision !== savedRevision) {
    savedRevision = null;
    byId("editor").close();
  }
  redraw("first-menu", board, ({ menus, first }) =>
    menus.map(({ title }) => element("option", { value: title, selected: title === first }, title)));
  setText("talk-note", board.pressesKeys
    ? "An answer also presses its key, in whichever window has the focus. Keep this one visible beside it."
    : "Someone asks aloud and you answer, or you pick from a menu. With Sound on, the answer is spoken.");
  redraw("said", game.said, (said) => (said.length
    ? said.toReversed().map(saying)
    : [element("li", { class: "quiet" }, "Nothing yet.")]));
}
