// The last few seconds of each electrode, one above the other.

import { sharpContext, themeColour } from "../dom.js";

const SECONDS = 5;
const ROW_UV = 100; // from the top of a row to its bottom
const LABEL_WIDTH = 52;

export class Traces {
  #canvas;
  #rows = [];

  constructor(canvas) {
    this.#canvas = canvas;
  }

  clear() {
    this.#rows = [];
  }

  // `rows` is [samples][channels] in microvolts, at `rate` a second.
  add(rows, rate, channels) {
    this.#rows = this.#rows.concat(rows).slice(-SECONDS * rate);
    this.#canvas.parentElement.style.setProperty("--rows", channels.length);
    this.#draw(SECONDS * rate, channels);
  }

  #draw(capacity, channels) {
    const { context, width, height } = sharpContext(this.#canvas);
    const [rowHeight, step] = [height / channels.length, (width - LABEL_WIDTH) / capacity];
    const start = width - this.#rows.length * step;
    Object.assign(context, {
      font: `600 13px ${getComputedStyle(this.#canvas).fontFamily}`,
      textBaseline: "middle",
      fillStyle: themeColour("quiet"),
      strokeStyle: themeColour("accent"),
      lineJoin: "bevel",
    });
    channels.forEach((name, channel) => {
      const middle = (channel + 0.5) * rowHeight;
      context.fillText(name, 0, middle, LABEL_WIDTH - 6);
      context.beginPath();
      this.#rows.forEach((row, index) => {
        const share = Math.max(-0.5, Math.min(0.5, row[channel] / ROW_UV));
        context.lineTo(start + index * step, middle - share * rowHeight);
      });
      context.stroke();
    });
  }
}
