// Acts as a reader would, and writes what it saw into the page.
const all = (selector) => [...document.querySelectorAll(selector)];
const one = (selector) => document.querySelector(selector);
const seen = {};
const ticks = () => all("#axis span").map((tick) => tick.innerText.trim().replace("\n", " "));
const lit = () => [...new Set(all(".lit[data-label]").map((bar) => bar.dataset.label))];
const tipText = () => (one("#tip").hidden ? null : all("#tip > *").map((cell) => cell.textContent));
const curveView = () => one(".curve svg").viewBox.baseVal;
const shown = () => [curveView().x, curveView().width].map(Math.round);

function at(part) {
  const { left, width } = one("#axis").getBoundingClientRect();
  return { clientX: left + part * width, bubbles: true, cancelable: true };
}
function point(target, type, part) {
  target.dispatchEvent(new PointerEvent(type, at(part)));
}
function dragOver(target, from, to) {
  point(target, "pointerdown", from);
  for (const type of ["pointermove", "pointerup", "click"]) point(target, type, to);
}
function press(key) {
  const options = { key, bubbles: true, cancelable: true };
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", options));
}
function select(selector, index) {
  one(selector).selectedIndex = index;
  one(selector).dispatchEvent(new Event("change", { bubbles: true }));
}

function tryZoom() {
  const bar = one(".bar.pause"), width = bar.getBoundingClientRect().width;
  const nameLeft = one(".unit").getBoundingClientRect().left;
  seen.ticks = ticks();
  one("#zoom-in").click();
  seen.button = shown();
  seen.growth = bar.getBoundingClientRect().width / width;
  seen.nameShift = one(".unit").getBoundingClientRect().left - nameLeft;
  press("ArrowRight");
  seen.panned = shown();
  dragOver(one("#axis"), 0.2, 0.6);
  seen.pulled = shown();
  press("0");
  bar.dispatchEvent(new WheelEvent("wheel", { ...at(0), deltaY: -150 }));
  seen.plainWheel = shown();
  bar.dispatchEvent(new WheelEvent("wheel", { ...at(0), deltaY: -150, ctrlKey: true }));
  seen.wheel = shown();
  press("-");
  dragOver(one(".row .lane"), 0.4, 0.5);
  seen.dragged = shown();
  seen.closeTicks = ticks();
  seen.laidOut = all(".bar[data-label]").filter((own) => own.offsetWidth).length;
  one("#zoom-all").click();
}

function tryDetails() {
  const bar = one(".bar[data-label]");
  point(bar, "pointermove", 0.1);
  seen.hover = tipText();
  point(all(".curve .lane").at(-2), "pointermove", 0.55);
  seen.curve = tipText();
  point(one("#gantt"), "pointerleave", 0);
  seen.left = tipText();
  one(".bar[tabindex='0']").focus();
  press("ArrowRight");
  seen.focus = tipText();
  press("Enter");
  seen.entered = lit();
  press("Escape");
  seen.escaped = [lit(), tipText()];
}

function tryHighlighting() {
  const bar = one(".bar[data-label]"), colour = () => getComputedStyle(bar).backgroundColor;
  const plain = colour();
  select("#product", 1);
  seen.product = lit();
  select("#order", 2);
  seen.order = lit();
  seen.dimmed = colour() !== plain;
  seen.due = one("#due").style.left;
  one(".orders button").click();
  seen.row = lit();
  all(".bar[data-label]").at(-1).click();
  seen.clicked = lit();
  press("Escape");
}

function readEverything() {
  for (const target of all(".bar, .curve .lane")) point(target, "pointermove", 0.5);
  for (const button of all("[data-highlight]")) button.click();
  seen.title = document.title;
  seen.images = all("img").length;
  seen.diagram = all(".diagram title").map((title) => title.textContent.split("\n")[0]);
}

addEventListener("load", () => {
  try {
    seen.written = written;
    for (const act of [tryZoom, tryDetails, tryHighlighting, readEverything]) act();
  } finally {
    setTimeout(() => (document.body.dataset.seen = JSON.stringify({ ...seen, errors })));
  }
});
