// Details of what is under the pointer or has the focus, and highlighting.
const tip = byId("tip"), choosers = [byId("product"), byId("order")];
const STOPS = ".bar:not(.down, .unready, .before)";
const curves = new Map();
let highlighted = "";

function showTip([heading, ...facts], x, top, bottom) {
  const cells = facts.flatMap((fact) => {
    const colon = fact.indexOf(": ");
    return [element("i", fact.slice(0, colon)), element("span", fact.slice(colon + 2))];
  });
  tip.replaceChildren(element("b", heading), ...cells);
  tip.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const fits = bottom + tip.offsetHeight + 8 < clientHeight;
  tip.style.left = `${clamp(x + 8, 0, clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${fits ? bottom + 6 : Math.max(0, top - tip.offsetHeight - 6)}px`;
}

// The title serves with scripts off. Here it would only cover the tip.
function describeBar(bar, x) {
  if (bar.title) {
    bar.setAttribute("aria-label", bar.title);
    bar.setAttribute("role", "img");
    bar.removeAttribute("title");
  }
  const { left, top, bottom } = bar.getBoundingClientRect();
  x ??= Math.max(left, axis.getBoundingClientRect().left);
  showTip(bar.getAttribute("aria-label").split("\n"), x, top, bottom);
}

function levelAt(shape, place) {
  if (!curves.has(shape)) {
    const text = shape.getAttribute("points") ?? shape.getAttribute("d").slice(1);
    curves.set(shape, text.split(" ").map((point) => point.split(",").map(Number)));
  }
  const points = curves.get(shape), x = Math.min(100 * place, 99.99999);
  const next = points.findIndex((point) => point[0] > x);
  if (next < 1) return 0;
  const [[x1, y1], [x2, y2]] = points.slice(next - 1);
  return y1 + ((y2 - y1) * (x - x1)) / (x2 - x1);
}

function describeCurve(lane, event) {
  const place = placeOf(event), { name, measure, top } = lane.dataset;
  const shapes = ["polyline", "path", "polygon"].map((tag) => lane.querySelector(tag));
  const [level, capacity, price] = shapes.map((own) => (own ? levelAt(own, place) : undefined));
  const facts = [name, `Time: ${moment(place)}`, `Level: ${figure(level)}${measure}`];
  if (capacity < 1.5 * top) facts.push(`Capacity: ${figure(capacity)}${measure}`);
  if (price !== undefined) facts.push(`Price: ${figure(price)}`);
  const box = lane.getBoundingClientRect();
  showTip(facts, event.clientX, box.top, box.bottom);
}

function describe(event) {
  const bar = event.target.closest(".bar"), lane = event.target.closest("[data-top]");
  if (bar) describeBar(bar, event.clientX);
  else if (lane) describeCurve(lane, event);
  else describeFocus();
}

function describeFocus() {
  const bar = document.activeElement;
  if (bar.matches(".bar") && isInView(bar)) describeBar(bar);
  else tip.hidden = true;
}

function isInView(bar) {
  const [left, right] = extent(bar), { top, bottom } = bar.getBoundingClientRect();
  return right >= view.left && left <= view.left + view.width && bottom > 0 && top < innerHeight;
}

function reveal(bar) {
  const [left, right] = extent(bar);
  if (left < view.left || right > view.left + view.width) {
    show((left + right - view.width) / 2, view.width);
  }
}

function drawDueDate() {
  const due = byId("order").selectedOptions[0]?.dataset.due;
  byId("due").hidden = due === undefined;
  byId("due").style.left = percentInView(due / clock.end);
}

function highlight(key) {
  highlighted = key;
  for (const bar of chart.querySelectorAll(".lit")) bar.classList.remove("lit");
  for (const bar of chart.querySelectorAll(`[data-keys~="${key}"]`)) bar.classList.add("lit");
  chart.classList.toggle("highlighting", key !== "");
  for (const chooser of choosers) chooser.value = chooser.querySelector(`[value="${key}"]`) ? key : "";
  for (const button of document.querySelectorAll("[aria-pressed]")) button.ariaPressed = null;
  for (const button of document.querySelectorAll(`[data-highlight="${key}"]`)) button.ariaPressed = true;
  drawDueDate();
}

function choose(key) {
  highlight(key);
  const bars = [...chart.querySelectorAll(".lit")];
  if (bars.length && !bars.some(isInView)) reveal(bars[0]);
}

function toggleBatch(bar) {
  const key = bar?.dataset.keys?.split(" ")[0] ?? "";
  highlight(key === highlighted ? "" : key);
}

function focusBar(bar) {
  if (!bar.hasAttribute("tabindex")) bar.tabIndex = -1;
  bar.focus({ preventScroll: true });
}

function step(bar, by) {
  const bars = [...bar.parentElement.querySelectorAll(STOPS)];
  const next = bars[bars.indexOf(bar) + by] ?? bar;
  reveal(next);
  focusBar(next);
}

const BAR_KEYS = {
  ArrowLeft: (bar) => step(bar, -1),
  ArrowRight: (bar) => step(bar, 1),
  Enter: toggleBatch,
};

let pressedAt = null;
chart.addEventListener("pointerdown", (event) => (pressedAt = event.clientX));
chart.addEventListener("click", (event) => {
  const wasDragged = pressedAt !== null && Math.abs(event.clientX - pressedAt) >= 6;
  pressedAt = null;
  if (wasDragged) return;
  const bar = event.target.closest(STOPS);
  if (bar) focusBar(bar);
  toggleBatch(bar);
  describe(event);
});
chart.addEventListener("keydown", (event) => {
  if (!event.target.matches(".bar") || !(event.key in BAR_KEYS) || event.altKey) return;
  event.preventDefault();
  BAR_KEYS[event.key](event.target);
});
chart.addEventListener("focusin", ({ target }) => {
  if (target.matches(".bar") && !isInView(target)) reveal(target);
  describeFocus();
});
chart.addEventListener("focusout", () => (tip.hidden = true));
chart.addEventListener("pointermove", describe);
chart.addEventListener("pointerleave", describeFocus);
chart.addEventListener("viewchange", drawDueDate);
chart.addEventListener("viewchange", describeFocus);
addEventListener("scroll", describeFocus, true);
addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  if (document.activeElement.matches(".bar")) chart.focus({ preventScroll: true });
  tip.hidden = true;
  highlight("");
});
document.addEventListener("click", (event) => {
  const key = event.target.closest("[data-highlight]")?.dataset.highlight;
  if (!key) return;
  choose(key === highlighted ? "" : key);
  if (highlighted && event.target.closest("table")) chart.parentElement.scrollIntoView();
});
for (const chooser of choosers) chooser.onchange = () => choose(chooser.value);
for (const track of chart.querySelectorAll(".track")) {
  track.querySelector(STOPS)?.setAttribute("tabindex", 0);
}
