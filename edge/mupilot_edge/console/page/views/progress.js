// A person's accuracy by day, with its interval: one day's figure is too uncertain to go by alone.

import { byId, element, percent, redraw, setText, shape, show } from "../dom.js";

const HEIGHT = 220;
const MARGIN = { left: 44, right: 16, top: 12, bottom: 28 };
const LABEL_WIDTH = 64; // pixels that a date needs
const LEAST_STEP = 16;

const dayOf = ({ time }) => time.slice(0, 10);
const dateText = ({ time }) => new Date(time).toLocaleDateString("en-GB", { day: "numeric", month: "short" });

// The last score of each day: the best would flatter a day with many tries.
const byDay = (scores) => [...new Map(scores.map((score) => [dayOf(score), score])).values()];

function chart({ scores, width }) {
  const across = width - MARGIN.left - MARGIN.right;
  const days = byDay(scores).slice(-Math.floor(across / LEAST_STEP));
  const step = across / days.length;
  const lowest = Math.min(...days.map(({ chance, interval }) => Math.min(chance - 0.1, interval[0])));
  const floor = Math.max(0, Math.floor(10 * lowest) / 10);
  const x = (order) => MARGIN.left + step * (order + 0.5);
  const y = (share) => MARGIN.top + ((1 - share) / (1 - floor)) * (HEIGHT - MARGIN.top - MARGIN.bottom);
  const levels = [0, 0.2, 0.4, 0.6, 0.8, 1].filter((level) => level >= floor);
  const labelled = (order) => (days.length - 1 - order) % Math.ceil(LABEL_WIDTH / step) === 0;
  const label = `Accuracy on ${days.length} days. The table below says the same.`;
  return [shape("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label },
    ...levels.flatMap((level) => [
      shape("path", { class: "grid", d: `M${MARGIN.left} ${y(level)}h${across}` }),
      shape("text", { class: "axis", x: MARGIN.left - 6, y: y(level) + 4 }, percent(level)),
    ]),
    shape("path", { class: "chance", d: days.map(({ chance }, order) => `${order ? "L" : "M"}${x(order - 0.5)} ${y(chance)}h${step}`).join("") }),
    shape("polyline", { class: "trend", points: days.map(({ accuracy }, order) => [x(order), y(accuracy)]).join(" ") }),
    ...days.flatMap((day, order) => [
      shape("path", { class: "interval", d: `M${x(order)} ${y(day.interval[0])}V${y(day.interval[1])}` }),
      shape("circle", { cx: x(order), cy: y(day.accuracy), r: 6 }),
      step > LABEL_WIDTH && shape("text", { class: "value", x: x(order) + 9, y: y(day.accuracy) + 16 }, percent(day.accuracy)),
      labelled(order) && shape("text", { x: x(order), y: HEIGHT - 8 }, dateText(day)),
    ]))];
}

function table(scores) {
  const cells = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, {}, text)));
  return [
    element("thead", {}, cells("th", ["When", "Movements", "Accuracy", "Trials"])),
    element("tbody", {}, ...scores.toReversed().map((score) => cells("td", [
      `${dateText(score)}, ${score.time.slice(11)}`,
      score.movements.join(", "),
      `${percent(score.accuracy)} (${score.interval.map((end) => Math.round(100 * end)).join(" to ")})`,
      score.trials,
    ]))),
  ];
}

export function renderProgress({ scores: all, board }) {
  const simulated = board?.simulated ?? all.every((score) => score.simulated);
  const scores = all.filter((score) => score.simulated === simulated);
  show("progress-card", scores.length > 0);
  if (!scores.length) return;
  setText("progress-note", `${simulated ? "The simulated person's" : "Your"} accuracy on each day, with its 95 % interval. `
    + "The dashed line is chance. Days whose intervals overlap may differ by luck alone.");
  redraw("progress-chart", { scores, width: byId("progress-chart").clientWidth }, chart);
  redraw("progress-table", scores, table);
}
