// The details of what is under the pointer or has the focus.
const pointsOf = new WeakMap();

function levelAt(shape, place) {
  if (!pointsOf.has(shape)) {
    const text = shape.getAttribute("points") ?? shape.getAttribute("d").slice(1);
    pointsOf.set(shape, text.split(" ").map((point) => point.split(",").map(Number)));
  }
  const points = pointsOf.get(shape), x = Math.min(100 * place, 99.99999);
  const next = points.findIndex((point) => point[0] > x);
  if (next < 1) return 0;
  const [[x1, y1], [x2, y2]] = points.slice(next - 1, next + 1);
  return y1 + ((y2 - y1) * (x - x1)) / (x2 - x1);
}

// The title serves with scripts off. Here it would only cover the tip.
function detailsOf(bar) {
  if (bar.title) {
    bar.setAttribute("aria-label", bar.title);
    bar.setAttribute("role", "img");
    bar.removeAttribute("title");
  }
  return bar.getAttribute("aria-label").split("\n");
}

class Tip {
  #chart;

  constructor(host, chart) {
    this.#chart = chart;
    const onFocus = () => this.describeFocus();
    host.addEventListener("pointermove", (event) => (event.buttons ? this.hide() : this.describe(event)));
    host.addEventListener("pointerleave", onFocus);
    host.addEventListener("focusin", onFocus);
    host.addEventListener("focusout", () => this.hide());
    addEventListener("scroll", onFocus, true);
  }

  hide() {
    byId("tip")?.toggleAttribute("hidden", true);
  }

  describe(event) {
    const bar = event.target.closest(".bar"), lane = event.target.closest("[data-top]");
    if (bar) this.#show(detailsOf(bar), event.clientX, bar);
    else if (lane) this.#show(this.#curveFacts(lane, event.clientX), event.clientX, lane);
    else this.describeFocus();
  }

  describeFocus() {
    const bar = document.activeElement;
    if (!bar?.matches(".bar")) return this.hide();
    const box = bar.getBoundingClientRect(), axis = byId("axis").getBoundingClientRect();
    const isInView = box.right >= axis.left && box.left <= axis.right && box.bottom > 0 && box.top < innerHeight;
    if (isInView) this.#show(detailsOf(bar), Math.max(box.left, axis.left), bar);
    else this.hide();
  }

  #curveFacts(lane, clientX) {
    const time = this.#chart.timeAt(clientX), { name, measure, top } = lane.dataset;
    const [level, physical, capacity, price] = ["polyline:not(.physical)", ".physical", "path", "polygon"]
      .map((selector) => lane.querySelector(selector))
      .map((shape) => (shape ? levelAt(shape, time / this.#chart.end) : undefined));
    const facts = [name, `Time: ${this.#chart.moment(time)}`];
    if (physical === undefined) facts.push(`Level: ${figure(level)}${measure}`);
    else facts.push(`On site: ${figure(physical)}${measure}`, `Not allocated: ${figure(level)}${measure}`);
    if (capacity < 1.5 * top) facts.push(`Capacity: ${figure(capacity)}${measure}`);
    if (price !== undefined) facts.push(`Price: ${figure(price)}`);
    return facts;
  }

  #show([heading, ...facts], x, beside) {
    const tip = byId("tip"), { top, bottom } = beside.getBoundingClientRect();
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
}
