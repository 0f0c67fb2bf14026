// What the profile makes of each command, so that the page can say what to imagine next.

const TURN = Math.PI / 6; // of one command, with the wheelchair profile
const STRAIGHT_ENOUGH = Math.PI / 5;

export class Steering {
  #moves;
  #pairSeconds;
  #opener = null; // the last command, while the next could still form a pair with it

  constructor({ moves, pairSeconds }) {
    this.#moves = moves;
    this.#pairSeconds = pairSeconds;
  }

  // `event` is a command that the gate let through.
  note({ label, text: action, time }) {
    const paired = this.#moves.some((move) => move.labels.length === 2 && move.action === action);
    this.#opener = paired ? null : { label, time };
  }

  forget() {
    this.#opener = null;
  }

  #openerAt(time) {
    return this.#opener && time - this.#opener.time < this.#pairSeconds ? this.#opener.label : null;
  }

  // The labels that go `way`, afresh. A pair starts with the open command, if there is one:
  // any other start would complete a pair by itself, and undo the last turn.
  #labelsFor(way, first) {
    const moves = this.#moves.filter((move) => move.way === way);
    const move = moves.find(({ labels }) => labels.length === 1)
      ?? moves.find(({ labels }) => labels[0] === first) ?? moves[0];
    return move?.labels ?? [];
  }

  // { way, labels } toward a star that lies `offBy` radians to the right.
  advise(offBy, time) {
    const opener = this.#openerAt(time);
    const [near, far] = offBy < 0 ? ["left", "right"] : ["right", "left"];
    const side = this.#labelsFor(near).length ? near : far; // some models can turn only one way
    const turn = this.#labelsFor(side);
    const forward = this.#labelsFor("forward", opener ?? turn[0]);
    if (forward.length === 2 && forward[0] === opener) {
      // Finishing the pair steers back by the first command's turn.
      const afterward = offBy + (opener === this.#labelsFor("left")[0] ? -TURN : TURN);
      if (Math.abs(afterward) < STRAIGHT_ENOUGH) return { way: "forward", labels: forward.slice(1), second: true };
      if (turn[0] === forward[1]) return { way: "rest", labels: [] }; // that turn would finish the pair too
    }
    return Math.abs(offBy) < STRAIGHT_ENOUGH ? { way: "forward", labels: forward } : { way: side, labels: turn };
  }

  // What to imagine, after what is `queued` already, to go `way`.
  plan(way, time, queued) {
    return this.#labelsFor(way, queued.at(-1) ?? this.#openerAt(time));
  }
}
