// Uses the chart as a live page does. `charts` has the HTML of an empty chart, a plan and a later plan.
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const host = one("#host"), chart = new Chart(host), seen = {};
const labels = () => all(".labels span").map((label) => label.textContent);
const focused = () => ({ ...chart.barOf(document.activeElement), element: undefined });
const colourOf = (batch) => getComputedStyle(chart.barsOf(batch)[0].element).backgroundColor;

function press(key, options = {}) {
  const event = new KeyboardEvent("keydown", { key, bubbles: true, cancelable: true, ...options });
  document.activeElement.dispatchEvent(event);
}
function choose(selector, value) {
  one(selector).value = value;
  one(selector).dispatchEvent(new Event("change", { bubbles: true }));
}
function dragOver(target, from, to) {
  const at = (time) => ({ clientX: chart.xOf(time), bubbles: true, cancelable: true });
  target.dispatchEvent(new PointerEvent("pointerdown", at(from)));
  for (const type of ["pointermove", "pointerup"]) target.dispatchEvent(new PointerEvent(type, at(to)));
}

function tryEmpty() {
  chart.replace(charts.empty);
  seen.empty = [chart.rows().map((row) => row.name), all(".bar").map((bar) => bar.className)];
}

function tryPositions() {
  chart.replace(charts.plan);
  const box = chart.barsOf("Dark#1")[0].element.getBoundingClientRect();
  seen.position = [chart.timeAt(box.left), chart.timeAt(box.right), chart.xOf(2) - box.left];
  seen.row = [chart.rowAt(box.top + 1).name, chart.rowAt(0)];
  seen.written = [chart.written(26.5), chart.moment(26.5)];
  chart.sketch({ row: "Spare", start: 10, end: 16, text: "<b>x</b>" });
  const outline = one("#sketch").getBoundingClientRect();
  seen.sketch = [chart.rowAt(outline.top + 5).name, Math.round(chart.timeAt(outline.right)), one("#sketch").textContent];
  host.addEventListener("pointerdown", (event) => event.preventDefault(), { capture: true, once: true });
  dragOver(one(".row .lane"), 10, 20);
  seen.takenDrag = chart.view;
}

function tryReplacing() {
  const plain = colourOf("Light#1");
  choose("#colouring", "lateness");
  seen.recoloured = colourOf("Light#1") !== plain;
  chart.showTimes(1, 21);
  chart.highlight("order", "Tardy");
  chart.focusBatch("Light#1");
  all(".group").at(-1).open = false;
  chart.replace(charts.later);
  seen.kept = {
    view: chart.view,
    colouring: one("#rows").dataset.colouring,
    open: all(".group").map((group) => group.open),
    lit: all(".lit[data-label]").map((bar) => bar.dataset.label),
    order: one("#order").selectedOptions[0].text,
    sketch: !one("#sketch").hidden,
  };
  seen.focused = focused();
  seen.now = [chart.now, chart.timeAt(one("#now").getBoundingClientRect().left)];
  press("ArrowUp", { shiftKey: true });
  seen.shifted = focused().batch;
  press("ArrowUp");
  seen.above = focused();
}

function tryGhosts() {
  const ghosts = () => all(".bar.before").filter((bar) => bar.offsetWidth).length;
  chart.highlight();
  seen.ghosts = [ghosts()];
  one("#show-before").click();
  seen.ghosts.push(ghosts());
}

function tryLabels() {
  chart.replace(charts.campaign);
  seen.labels = [];
  for (const end of [chart.end, 12]) {
    chart.showTimes(0, end);
    seen.labels.push(labels());
    const boxes = all(".labels span").map((label) => label.getBoundingClientRect());
    seen.collide ||= boxes.some((box, index) => index && box.left < boxes[index - 1].right - 0.5);
    seen.spill ||= all(".labels span").some((label) => label.scrollWidth > label.clientWidth + 1);
  }
}

try {
  for (const act of [tryEmpty, tryPositions, tryReplacing, tryGhosts, tryLabels]) act();
} finally {
  setTimeout(() => (document.body.dataset.seen = JSON.stringify({ ...seen, errors })));
}
