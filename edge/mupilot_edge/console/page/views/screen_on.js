// Keeps the screen on, since a locked phone stops the chair and pauses a recording.
//
// Browsers offer their wake lock only over https and on localhost. Elsewhere a tiny live video
// plays. Chromium and Firefox keep the screen on for one that comes from a stream, as in a video
// call. WebKit, which every browser on an iPhone uses, wants it to have sound, so there it gets a
// silent track, and can start only at a press.

import { byId, element } from "../dom.js";

const CHECK_MS = 1000;
const NEEDS_SOUND = navigator.vendor.startsWith("Apple");
const MAY_LOCK = "The screen may lock, which stops a ride or a recording. Tap it, and if this notice stays, turn off auto-lock.";
const GRACE_MS = 3000; // for the video to start, before the page says that it has not

let wanted = false;
let lock = null;
let asking = false;
let video = null;
let canvas = null;
let failed = false;
let heldAt = 0;

const holds = () => Boolean(lock && !lock.released) || Boolean(video && !video.paused && video.readyState >= video.HAVE_CURRENT_DATA);

// A stream gives a frame only when its canvas is drawn on.
const drawFrame = () => canvas?.getContext("2d").fillRect(0, 0, canvas.width, canvas.height);

async function playVideo() {
  if (!video) {
    canvas = element("canvas", { width: 16, height: 16 });
    const srcObject = canvas.captureStream();
    if (NEEDS_SOUND) srcObject.addTrack(new AudioContext().createMediaStreamDestination().stream.getAudioTracks()[0]);
    video = Object.assign(element("video", { id: "screen-on", playsinline: true, "aria-hidden": "true" }), { muted: !NEEDS_SOUND, srcObject });
    byId("announcer").after(video);
  }
  drawFrame();
  await video.play();
}

async function takeLock() {
  try {
    lock = await navigator.wakeLock.request("screen");
    return true;
  } catch {
    return false; // there is none, or a battery saver refuses it
  }
}

function letGo() {
  lock?.release();
  lock = null;
  video?.pause();
}

async function hold() {
  if (!wanted || document.hidden || holds() || asking) return;
  asking = true;
  const locked = Boolean(navigator.wakeLock) && await takeLock();
  asking = false;
  if (!wanted) letGo();
  else if (!locked) playVideo().catch(() => { failed = wanted; });
}

export function keepScreenOn(nowWanted) {
  if (nowWanted === wanted) return;
  wanted = nowWanted;
  failed = false;
  heldAt = performance.now();
  if (wanted) hold();
  else letGo();
}

// What to tell the user while neither way holds.
export function screenTrouble() {
  if (holds() || document.hidden) {
    failed = false;
    heldAt = performance.now();
  }
  const mayLock = wanted && (failed || performance.now() - heldAt > GRACE_MS);
  return mayLock ? MAY_LOCK : null;
}

// A hidden page loses its lock, and Safari grants one only within a press.
document.addEventListener("visibilitychange", hold);
for (const press of ["click", "keydown"]) addEventListener(press, hold, true);
setInterval(() => {
  if (video && !video.paused) drawFrame();
  hold();
}, CHECK_MS);
