// Makes words fit a box of fixed size, for a rider who cannot scroll.

const SMALLEST_PX = 8;
const WHOLE_WORDS_PX = 13; // below this, breaking a long word is better than shrinking further
const STEP = 0.94;

const spills = (box) => box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1;

// The boxes shrink together, so that they look alike. Their style must heed --largest.
export function fitWords(boxes) {
  for (const box of boxes) {
    box.style.removeProperty("--largest");
    box.style.overflowWrap = "normal";
  }
  let size = Math.max(...boxes.map((box) => parseFloat(getComputedStyle(box).fontSize)));
  while (size > SMALLEST_PX && boxes.some(spills)) {
    size *= STEP;
    for (const box of boxes) {
      box.style.setProperty("--largest", `${size}px`);
      if (size < WHOLE_WORDS_PX) box.style.overflowWrap = "anywhere";
    }
  }
}
