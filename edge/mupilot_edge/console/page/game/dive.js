// Pearl diver: what lies on the way down, what is at stake, and the risk of one more move.

import { capitalised, element, figure, icon, percent, redraw } from "../dom.js";
import { send } from "../link.js";

const card = (found) => (typeof found === "number"
  ? element("li", {}, icon("pearl"), `+${found}`)
  : element("li", { class: "danger" }, icon(found), capitalised(found)));

function board({ dive, dives, found, haul, risk, banked, rival, rivalDiving, news, over }) {
  return [
    element("div", { class: "row apart" },
      element("h2", { class: "titled" }, icon("pearl"), "Pearl diver"),
      element("span", { class: "badge" }, over ? "Game over" : `Dive ${dive} of ${dives}`)),
    element("p", { role: "status" }, element("strong", {}, news)),
    element("ol", { class: "sea" }, ...found.map(card)),
    element("dl", { class: "figures totals" },
      figure("You have", `${banked} safe`, !over && `${haul} in hand, and a ${percent(risk)} risk if you go deeper`),
      figure("The otter has", `${rival} safe`, !over && (rivalDiving ? "still diving" : "has surfaced"))),
    over
      ? element("button", { class: "primary", click: () => send("restart") }, "Play again")
      : element("p", { class: "quiet small" }, "Surface, and the pearls are yours. Go deeper for more, but meet the same creature twice and you drop them."),
  ];
}

export const render = ({ game }) => redraw("dive", game, board);
