// Labels the bars in view. A label never leaves its bars, and is left out rather than made a riddle.
const FONT_PIXELS = 11, SMALL_FONT_PIXELS = 9.5, LINE_HEIGHT = 1.1, MARGIN = 2;
const WIDEST_GAP = 3; // between bars that share a label, in pixels
const FEWEST_LETTERS = 4, MOST_LETTERS = 24; // of a name that is cut short
// Between words, but not between a number and its measure, and before the number of a batch.
const BREAKS = /(?<=[_-]|\D )|(?<=\d )(?!\p{Ll})|(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L}{3})(?=\d)|(?=#)/u;
const ruler = document.createElement("canvas").getContext("2d");
const widths = new Map(), abbreviationsAmong = new WeakMap();

function widthOf(text) {
  if (!widths.has(text)) {
    ruler.font = `${FONT_PIXELS}px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(text, ruler.measureText(text).width);
  }
  return widths.get(text);
}

// A text as lines that fit a box, broken between its words, or null.
function wrapped(text, width, height, size) {
  const fits = (line) => (widthOf(line.trim()) * size) / FONT_PIXELS <= width - MARGIN;
  const lines = [];
  for (const word of text.split(BREAKS)) {
    if (lines.length && fits(lines.at(-1) + word)) lines.push(lines.pop() + word);
    else if (fits(word)) lines.push(word);
    else return null;
  }
  if (lines.length * size * LINE_HEIGHT > height + 1) return null;
  return lines.map((line) => line.replace(/[ _]$/, "")).join("\n");
}

function level(text, width, height, size = FONT_PIXELS) {
  const lines = wrapped(text, width, height, size);
  return lines && { lines, size };
}

function upright(text, width, height) {
  const lines = wrapped(text, height, width, SMALL_FONT_PIXELS);
  return lines && { lines, size: SMALL_FONT_PIXELS, isUpright: true };
}

const cut = (letters, length) => (letters.length > length + 1 ? `${letters.slice(0, length).join("")}…` : letters.join(""));
const SHORTENINGS = [
  (name, length) => name.replace(/\p{L}+/gu, (word) => cut([...word], length)),
  (name, length) => cut([...name], length),
];

// A name with its words or its end cut off, from the longest down, where no other name reads the same.
function abbreviations(name, names) {
  if (!abbreviationsAmong.has(names)) abbreviationsAmong.set(names, new Map());
  const known = abbreviationsAmong.get(names);
  if (!known.has(name)) {
    const found = new Set();
    for (const shorten of SHORTENINGS) {
      for (let length = Math.min(name.length, MOST_LETTERS); length >= FEWEST_LETTERS; length--) {
        const text = shorten(name, length), beginning = text.split("…")[0];
        const isAlike = (other) => shorten(other, length) === text || (text === `${beginning}…` && other.startsWith(beginning));
        if (text !== name && !names.some((other) => other !== name && isAlike(other))) found.add(text);
      }
    }
    known.set(name, [...found]);
  }
  return known.get(name);
}

function cutShort(name, names, width, height) {
  for (const text of abbreviations(name, names)) {
    const label = level(text, width, height, SMALL_FONT_PIXELS) ?? upright(text, width, height);
    if (label) return label;
  }
  return null;
}

// Boxes of one name that touch, as in a campaign.
function campaigns(boxes) {
  const found = [];
  for (const box of boxes) {
    const last = found.at(-1)?.at(-1);
    if (last?.name === box.name && box.left - last.right <= WIDEST_GAP) found.at(-1).push(box);
    else found.push([box]);
  }
  return found;
}

// Each box of a campaign has its own label if all have room. Otherwise they share their name.
function labelsOf(campaign, names, height) {
  const [{ name, left, bar }] = campaign, { right } = campaign.at(-1), width = right - left;
  if (width < SMALL_FONT_PIXELS) return [];
  const own = campaign.map((box) => {
    const room = box.right - box.left;
    const full = box.label.includes(name) ? box.label : `${name} ${box.label}`;
    const label = level(full, room, height) ?? level(name, room, height);
    return label && { ...box, ...label };
  });
  if (own.every(Boolean)) return own;
  const label = level(name, width, height) ?? level(name, width, height, SMALL_FONT_PIXELS)
    ?? upright(name, width, height) ?? cutShort(name, names, width, height);
  const lit = campaign.find((box) => box.bar.classList.contains("lit"));
  return label ? [{ left, right, bar: lit?.bar ?? bar, ...label }] : [];
}

// Fills a row's layer of labels. Each box has a bar, a label, a name, and its edges in pixels.
function drawLabels(layer, boxes, names, pixels, height) {
  const labels = campaigns(boxes).flatMap((campaign) => labelsOf(campaign, names, height));
  layer.replaceChildren(...labels.map(({ left, right, bar, lines, size, isUpright }) => {
    const label = element("span", lines);
    label.style.cssText = `left:${(100 * left) / pixels}%;width:${(100 * (right - left)) / pixels}%;font-size:${size}px`;
    label.classList.toggle("upright", Boolean(isUpright));
    label.classList.toggle("of-lit", bar.classList.contains("lit"));
    return label;
  }));
}
