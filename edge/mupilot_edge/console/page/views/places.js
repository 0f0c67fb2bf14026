// Where each option stands, and the mark that ties it to its way in the picture. The console gives
// each option a place: a cell of a grid of three by three, numbered from 0 along each row.

const MIDDLE = 4;
const AROUND_THE_MIDDLE = [0, 1, 2, 3, 5, 6, 7, 8];
const LONGEST_IN_A_CELL = 24; // letters
const MOST_WIDENED = 4;

// By place. The colours differ for colour-blind people too, and dark letters show on all of them.
const LETTERS = ["A", "B", "C", "D", "M", "E", "F", "G", "H"];
const COLOURS = ["#56b4e9", "#f0e442", "#e69f00", "#2fc79b", "#bbb", "#e08fbc", "#f4803a", "#c9cfd0", "#9d9bff"];

export const markOf = (place) => ({ letter: LETTERS[place], colour: COLOURS[place] });

// The page's grid is six by six, so that it can be cut in halves as well as thirds.
const area = (row, column, height, width) => `${row + 1} / ${column + 1} / span ${height} / span ${width}`;

const cell = (place) => area(2 * Math.floor(place / 3), 2 * (place % 3), 2, 2);

// A few options share the top and the bottom, and leave the middle to the menu.
function widened(order, count, hasMenu) {
  const perRow = count > 2 ? 2 : 1;
  const height = hasMenu ? 2 : 3;
  const width = 6 / perRow;
  return area(order < perRow ? 0 : 6 - height, width * (order % perRow), height, width);
}

// Gives { layout, areas }: "grid" with each option's CSS grid area, or "list" with each one's row.
export function arrange({ question, options, places }) {
  const own = options.filter((option) => places[option] !== MIDDLE);
  // The ways and the day's menu come and go from one question to the next, so each keeps its cell.
  const keepsCells = ["way", "menu"].includes(question);
  const isWordy = !keepsCells && options.some((option) => option.length > LONGEST_IN_A_CELL);
  if (isWordy) {
    const rowOf = (option) => options.filter((other) => places[other] < places[option]).length;
    return { layout: "list", areas: options.map((option) => area(rowOf(option), 0, 1, 6)) };
  }
  const inReadingOrder = own.every((option, order) => places[option] === AROUND_THE_MIDDLE[order]);
  const widens = !keepsCells && inReadingOrder && own.length <= MOST_WIDENED;
  const hasMenu = own.length < options.length;
  const areaOf = (option) => (widens && own.includes(option) ? widened(own.indexOf(option), own.length, hasMenu) : cell(places[option]));
  return { layout: "grid", areas: options.map(areaOf) };
}
