// Makes words fit a box of fixed size, for a rider who cannot scroll.

const SMALLEST_PX = 8;
const COMFORTABLE_PX = 13;
const STEP = 0.94;

const spills = (box) => box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1;

// The boxes shrink together, so that they look alike. Once the words are small, only a box that
// spills goes on shrinking, and it may break a long word. Their style must heed --largest.
export function fitWords(boxes) {
  for (const box of boxes) {
    box.style.removeProperty("--largest");
    box.style.overflowWrap = "normal";
  }
  let size = Math.max(...boxes.map((box) => parseFloat(getComputedStyle(box).fontSize)));
  while (size > SMALLEST_PX && boxes.some(spills)) {
    size *= STEP;
    const isSmall = size < COMFORTABLE_PX;
    for (const box of isSmall ? boxes.filter(spills) : boxes) {
      box.style.setProperty("--largest", `${size}px`);
      if (isSmall) box.style.overflowWrap = "anywhere";
    }
  }
}
