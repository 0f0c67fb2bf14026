// What stays on show until it is mended or read, and the two cards that belong to the device.

import { byId, element, notice, redraw, sentence, setText, show } from "../dom.js";
import { send } from "../link.js";

const GRAVE = ["crash", "mirrored"];

const size = (megabytes) => (megabytes < 1000 ? `${megabytes} MB` : `${(megabytes / 1000).toFixed(1)} GB`);
const oldOnes = ({ oldRecordings, oldMb }) => `${oldRecordings} old recording${oldRecordings === 1 ? "" : "s"} (${size(oldMb)})`;

function removeOld() {
  // Asked by a second press, since a browser's own dialog would hold up the page, and so STOP.
  const button = byId("remove-old");
  const sure = button.classList.toggle("primary");
  button.lastChild.textContent = sure ? "Press again to delete" : "Remove old recordings";
  if (!sure) send("remove_old_recordings");
}

byId("remove-old").addEventListener("click", removeOld);
byId("watch-link").addEventListener("focus", ({ target }) => target.select());

function noticeOf({ kind, text, dismissible }, watchesOnly) {
  const node = notice(`${GRAVE.includes(kind) ? "bad" : "warning"} small`, "warning", sentence(text));
  if (dismissible && !watchesOnly) node.append(element("button", { click: () => send("dismiss", { kind }) }, "OK"));
  return node;
}

export function renderNotices({ notices, setup, storage }) {
  redraw("notices", notices, () => notices.map((each) => noticeOf(each, setup.watchesOnly)));
  show("notices", notices.length > 0);
  if (setup.watchesOnly) return;
  const removable = storage.oldRecordings ? `${oldOnes(storage)} can be deleted for good` : "There are no old recordings";
  setText("storage-note", `${size(storage.freeMb)} is free. ${removable}: those that were discarded, and rides from over a day ago.`);
  show("remove-old", storage.oldRecordings > 0);
  show("watch", Boolean(setup.watchToken));
  const link = `${location.origin}/?token=${setup.watchToken}`;
  if (setup.watchToken && byId("watch-link").value !== link) byId("watch-link").value = link;
}
