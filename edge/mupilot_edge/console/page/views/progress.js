// How long a right answer takes, by day: that is what a rider feels, where accuracy is not.

import { byId, element, percent, redraw, setText, shape, show } from "../dom.js";

const HEIGHT = 220;
const MARGIN = { left: 44, right: 16, top: 40, bottom: 28 };
const LABEL_WIDTH = 64; // pixels that a date needs
const LEAST_STEP = 16;
const NONE_ROW = 12;
const GRID_STEPS_S = [5, 10, 20, 30, 60];
const EMPTY_SCALE_S = 60;
const MOST_GRID_LINES = 5;

const dayOf = ({ time }) => time.slice(0, 10);
const dateText = ({ time }) => new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short" });

// The last score of each day: the best would flatter a day with many tries.
const byDay = (scores) => [...new Map(scores.map((score) => [dayOf(score), score])).values()];

const secondsText = ({ rightAnswerSeconds: seconds }) => (seconds ? `${Math.round(seconds)} s` : "None yet");

function chart({ scores, width }) {
  const across = width - MARGIN.left - MARGIN.right;
  const days = byDay(scores).slice(-Math.floor(across / LEAST_STEP));
  const step = across / days.length;
  const slowest = Math.max(...days.map((day) => day.rightAnswerSeconds ?? 0)) || EMPTY_SCALE_S;
  const gridStep = GRID_STEPS_S.find((seconds) => slowest <= MOST_GRID_LINES * seconds) ?? GRID_STEPS_S.at(-1);
  const lines = Math.max(1, Math.ceil(slowest / gridStep));
  const x = (order) => MARGIN.left + step * (order + 0.5);
  const y = (seconds) => MARGIN.top + (1 - seconds / (lines * gridStep)) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const levels = Array.from({ length: lines + 1 }, (_, line) => line * gridStep);
  const labelled = (order) => (days.length - 1 - order) % Math.ceil(LABEL_WIDTH / step) === 0;
  // A day with no reliable answers has no time, so it stands in a row of its own, above the scale.
  const place = (day) => (day.rightAnswerSeconds ? y(day.rightAnswerSeconds) : NONE_ROW);
  const timed = days.flatMap((day, order) => (day.rightAnswerSeconds ? [[x(order), place(day)]] : []));
  const label = `Seconds for a right answer on ${days.length} days. The table below says the same.`;
  return [shape("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label },
    ...levels.flatMap((level) => [
      shape("path", { class: "grid", d: `M${MARGIN.left} ${y(level)}h${across}` }),
      shape("text", { class: "axis", x: MARGIN.left - 6, y: y(level) + 4 }, `${level} s`),
    ]),
    timed.length < days.length && shape("text", { class: "axis", x: MARGIN.left - 6, y: NONE_ROW + 4 }, "None"),
    shape("polyline", { class: "trend", points: timed.join(" ") }),
    ...days.flatMap((day, order) => [
      shape("circle", { class: !day.rightAnswerSeconds && "none", cx: x(order), cy: place(day), r: 6 }),
      step > LABEL_WIDTH && day.rightAnswerSeconds && shape("text", { class: "value", x: x(order), y: place(day) + 22 }, secondsText(day)),
      labelled(order) && shape("text", { x: x(order), y: HEIGHT - 8 }, dateText(day)),
    ]))];
}

function table(scores) {
  const cells = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, {}, text)));
  return [
    element("thead", {}, cells("th", ["When", "Movements", "Right answer", "Accuracy"])),
    element("tbody", {}, ...scores.toReversed().map((score) => cells("td", [
      `${dateText(score)}, ${score.time.slice(11)}`,
      score.movements.join(", "),
      secondsText(score),
      `${percent(score.accuracy)} (${score.interval.map((end) => Math.round(100 * end)).join(" to ")}) of ${score.trials}`,
    ]))),
  ];
}

export function renderProgress({ scores: all, board }) {
  const simulated = board?.simulated ?? all.every((score) => score.simulated);
  const scores = all.filter((score) => score.simulated === simulated);
  show("progress-card", scores.length > 0);
  if (!scores.length) return;
  setText("progress-note", `${simulated ? "The simulated person's" : "Your"} seconds for a right answer on each day: lower is better. `
    + "A ring is a day with no reliable answers. One day is few trials, so go by the trend.");
  redraw("progress-chart", { scores, width: byId("progress-chart").clientWidth }, chart);
  redraw("progress-table", scores, table);
}
