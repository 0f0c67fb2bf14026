// A call for help. It shows and sounds on every step of every tab, whether or not Sound is on.

import { byId, sentence, setText, show } from "../dom.js";
import { send } from "../link.js";
import { canBeHeard, playTones } from "./sound.js";

const ALARM = [1400, 1000, 1400, 1000].map((hertz) => ({ hertz, loudness: 0.8 }));
const ALARM_EVERY_MS = 2000;

let call = null;
let lost = false;
let silenced = null; // a call that was cleared here while the console could not be told
let ringing = null;

byId("clear-help").addEventListener("click", () => {
  if (lost) silenced = call;
  send("clear_help");
  render();
});

function render() {
  const calling = Boolean(call) && call !== silenced;
  if (calling === Boolean(ringing)) return;
  show("help", calling);
  document.body.classList.toggle("calling", calling);
  document.title = calling ? "HELP: mupilot" : "mupilot";
  clearInterval(ringing);
  ringing = calling ? setInterval(() => playTones(ALARM), ALARM_EVERY_MS) : null;
  if (!calling) return;
  playTones(ALARM);
  byId("messages").scrollTop = 0;
  scrollTo(0, 0);
}

export function renderHelp(state) {
  call = state.day?.help ?? null;
  ({ lost } = state);
  if (!lost) silenced = null;
  setText("help-reason", call ? sentence(call.reason) : "");
  show("help-silent", !canBeHeard());
  show("clear-help", lost || !state.setup.watchesOnly);
  render();
}
