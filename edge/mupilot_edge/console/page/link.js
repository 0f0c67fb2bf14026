// The socket. The page asks for each frame: when the asking stops, the console stops the run.

const FRAME_MS = 40;
const RETRY_MS = 1000;
const PATIENCE_MS = 5000; // a dropped network closes no socket, and the page must not go on saying "Armed"

let socket;
let handlers;
let nextLook;
let deadline;
let unanswered = 0;
let framesUntilStopIsHeard = 0;

// Only a stop outlives its socket: it is sent again on the next one.
export function send(action, fields = {}) {
  if (action === "stop") framesUntilStopIsHeard = unanswered + 1;
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ action, ...fields }));
}

function look() {
  if (socket?.readyState !== WebSocket.OPEN) return;
  send("look", { hidden: document.hidden, ...handlers.wants() });
  unanswered += 1;
  clearTimeout(deadline);
  deadline = setTimeout(giveUp, PATIENCE_MS);
}

function receive({ data }) {
  unanswered -= 1;
  if (framesUntilStopIsHeard) framesUntilStopIsHeard -= 1;
  clearTimeout(nextLook);
  if (!unanswered) clearTimeout(deadline);
  handlers.onFrame(JSON.parse(data)); // first, so that a page which cannot draw goes silent
  if (!unanswered) nextLook = setTimeout(look, handlers.isPaced() ? 0 : FRAME_MS);
}

function giveUp() {
  clearTimeout(deadline);
  Object.assign(socket, { onmessage: null, onclose: null }).close();
  handlers.onLost();
  setTimeout(connect, RETRY_MS);
}

function greet() {
  if (framesUntilStopIsHeard) send("stop");
  look();
}

function connect() {
  unanswered = 0;
  socket = new WebSocket(`ws://${location.host}/socket`);
  Object.assign(socket, { onopen: greet, onmessage: receive, onclose: giveUp });
}

export function open(given) {
  handlers = given;
  document.addEventListener("visibilitychange", look);
  connect();
}
