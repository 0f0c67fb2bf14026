// How each movement is shown, the same in a calibration and in a prompt. It is named for its limb
// and drawn as that limb, so that it cannot be taken for a way to go.

import { capitalised, icon } from "../dom.js";

const MOVEMENTS = new Map([
  ["left", { words: "Left hand", picture: "left-hand" }],
  ["right", { words: "Right hand", picture: "right-hand" }],
  ["hands", { words: "Both hands", picture: "both-hands" }],
  ["fists", { words: "Both fists", picture: "both-hands" }],
  ["feet", { words: "Both feet", picture: "both-feet" }],
  ["rest", { words: "Rest", picture: "rest" }],
]);

export const cueWords = (label) => MOVEMENTS.get(label)?.words ?? capitalised(label);

export const limbWords = (label) => cueWords(label).toLowerCase();

export const cueIcon = (label) => MOVEMENTS.get(label)?.picture ?? "target";

export const cuePicture = (label) => icon(cueIcon(label), { class: "icon limb" });
