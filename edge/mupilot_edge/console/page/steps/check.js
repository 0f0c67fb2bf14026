// Step 2: the head map, the traces, and what to do about a poor contact.

import { byId, capitalised, element, figure, icon, notice, redraw, sentence, setText, show } from "../dom.js";
import { send } from "../link.js";
import { head } from "../views/head.js";
import { Traces } from "../views/traces.js";

const traces = new Traces(byId("traces"));

byId("measure").addEventListener("click", () => send("measure_impedance"));

function summary({ trouble, measuring, advice, onlyBursts }) {
  if (trouble) return notice("bad", "warning", sentence(trouble));
  if (measuring) return notice("unknown", "clock", "Measuring impedance. The signal comes back when it is done.");
  if (!advice) return notice("unknown", "clock", "Listening for a few seconds…");
  if (!advice.length) return notice("good", "good", "Every electrode is good.");
  if (onlyBursts) {
    return notice("warning", "warning", "Every electrode is good. You can record and play, but not drive motors.", sentence(advice[0]));
  }
  return notice("warning", "warning", ...advice.map(sentence));
}

function table({ electrodes, ohms, unconfirmed }) {
  const impedance = (column) => {
    const value = ohms[column];
    if (unconfirmed.includes(column)) return "Not measured";
    if (value === undefined) return "…";
    return value === null ? "Open" : `${Math.round(value / 1000)} kΩ`;
  };
  const microvolts = (value) => (value === undefined ? "…" : `${Math.round(value)} µV`);
  const titles = ["Name", "Pin", "State", "Signal", "Hum", ohms.length > 0 && "Impedance"];
  const row = ({ name, pin, state, signal_uv: signal, hum_uv: hum }, column) =>
    element("tr", {},
      element("th", { scope: "row" }, name),
      ...[
        pin,
        element("span", { class: `badge ${state}` }, icon(state), capitalised(state)),
        microvolts(signal),
        microvolts(hum),
        ohms.length > 0 && impedance(column),
      ].map((cell) => cell && element("td", {}, cell)));
  return [
    element("thead", {}, element("tr", {}, ...titles.map((title) => title && element("th", {}, title)))),
    element("tbody", {}, ...electrodes.map(row)),
  ];
}

export const enter = () => traces.clear();

export const addTraces = (rows, board) => traces.add(rows, board.traceRate, board.channels);

export function render({ setup, board, play, quality: latest }) {
  const quality = board.trouble || board.measuring ? null : latest;
  const electrodes = quality?.electrodes
    ?? board.channels.map((name, column) => ({ name, pin: board.pins[column], state: "unknown" }));
  const { trouble, measuring, ohms, unconfirmed } = board;
  const onlyBursts = Boolean(quality?.burst_s) && quality.advice.length === 1;
  const poor = quality?.advice.length > 0 && !onlyBursts;
  redraw("check-summary", { trouble, measuring, advice: quality?.advice, onlyBursts },
    (facts) => [summary(facts)]);
  redraw("quality-head", electrodes.map(({ name, state }) => ({ name, state })), (marks) => [head(marks)]);
  redraw("electrodes", { electrodes, ohms, unconfirmed }, table);
  redraw("unconfirmed", unconfirmed.length, (count) => [count > 0 && notice("warning", "warning",
    "The board did not confirm its test current on every pin. Bring the dongle closer, and measure again.")]);
  redraw("link-figures", quality, () => [
    figure("Mains hum", quality ? `${Math.round(quality.hum_uv)} µV` : "…", quality && `at ${quality.mains_hz} Hz, worst electrode`),
    figure("Packets lost", quality ? `${(100 * quality.loss).toFixed(1)} %` : "…", `of ${board.rate} samples a second`),
    play && figure("Latency", `${play.latencyMs.toFixed(2)} ms`, "from a sample to the output"),
  ]);
  show("impedance", board.hasImpedance);
  const next = setup.service ? "refresh" : "calibrate";
  setText("checked", poor ? `${capitalised(next)} anyway` : `Next: ${next}`);
  byId("checked").classList.toggle("primary", !poor);
}
