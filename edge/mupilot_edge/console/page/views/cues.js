// How each movement is shown, the same in a calibration and in a prompt.

import { capitalised } from "../dom.js";

const WORDS = { left: "Left hand", right: "Right hand", hands: "Both hands", feet: "Feet", rest: "Rest" };

export const cueWords = (label) => (Object.hasOwn(WORDS, label) ? WORDS[label] : capitalised(label));

export const cueIcon = (label) => (Object.hasOwn(WORDS, label) ? label : "target");
