// Gives life to the chart that `chart.html.jinja` writes. Times are in the plant's measure.
const PRINTED_PIXELS = 1200;
const THINNEST_DETAIL = 0.5; // in pixels: a thinner stop, changeover or pause is not drawn

class Chart {
  now = null;
  #host; #view; #tip; #clock; #units;
  #rows = [];
  #names = [];
  #highlighted = "";
  #colouring = null;
  #showsBefore = false;
  #folds = new Map();
  #sketch = null;
  #isRefocusing = false;

  // The host holds the chart's HTML already, or gets it from `replace`. A page has one chart.
  constructor(host) {
    this.#host = host;
    this.#view = new View(host, () => this.#draw());
    this.#tip = new Tip(host, this);
    this.#listen();
    if (byId("rows")) this.#adopt();
  }

  // Shows a newer chart. The zoom, the folds, the colours, the highlight and the focus stay.
  replace(html) {
    const fresh = Object.assign(document.createElement("template"), { innerHTML: html }).content;
    const focused = document.activeElement;
    for (const group of this.#host.querySelectorAll(".group")) this.#folds.set(group.id, group.open);
    if (!byId("rows")) this.#host.replaceChildren(fresh);
    for (const part of fresh.querySelectorAll("[data-part]")) {
      if (!part.isEqualNode(byId(part.id))) byId(part.id).replaceWith(part);
    }
    this.#adopt();
    this.#isRefocusing = true;
    if (!focused.isConnected) refocus(focused);
    this.#isRefocusing = false;
  }

  get end() { return this.#clock.end; }
  get view() { return { start: this.#view.start, end: this.#view.end }; }
  showTimes(start, end) { this.#view.show(start, end); }
  timeAt(clientX) { return this.#view.timeAt(clientX); }
  xOf(time) { return this.#view.xOf(time); }
  written(time) { return this.#clock.written(time); }

  moment(time) {
    return this.#clock.moment(time, this.#view.span * this.#clock.seconds > 3600 ? 60 : 1);
  }

  // The units, junctions and tanks that are not folded away, from the top down.
  rows() {
    return this.#rows.filter((row) => row.group.open).map(({ name, kind, lane }) => ({ name, kind, lane }));
  }

  rowAt(clientY) {
    return this.rows().find(({ lane }) => {
      const { top, bottom } = lane.parentElement.getBoundingClientRect();
      return top <= clientY && clientY < bottom;
    }) ?? null;
  }

  // The step to which an element belongs, with the units that can run it, or null.
  barOf(target) {
    const bar = target?.closest?.(".bar[data-step]");
    if (!bar) return null;
    const [batch, process, step, unit, start, end] = JSON.parse(bar.dataset.step);
    const marks = barsOfStep(batch, step)[0].dataset.marks?.split(" ") ?? [];
    if (bar.dataset.lateness?.endsWith("late")) marks.push("late");
    return { batch, process, step, unit, start, end, units: this.#units[process][step], marks, element: bar };
  }

  barsOf(batch) {
    return barsOfStep(batch).map((bar) => this.barOf(bar));
  }

  focusBatch(batch, step) {
    const [bar] = barsOfStep(batch, step);
    if (bar) this.#goTo(bar);
  }

  highlight(kind, name) {
    this.#choose(kind ? keyOf(kind, name) : "");
  }

  setNow(time) {
    this.now = time;
    this.#drawMarkers();
  }

  showBefore(isShown) {
    this.#showsBefore = isShown;
    this.#applyChoices();
    this.#draw();
  }

  // Outlines `{row, start, end, text}`, as for a drag in progress. Null takes the outline away.
  sketch(outline) {
    this.#sketch = outline;
    this.#drawMarkers();
  }

  #adopt() {
    const { clock, now, units } = JSON.parse(byId("rows").dataset.chart);
    [this.#clock, this.now, this.#units] = [new Clock(clock), now, units];
    this.#rows = [...byId("rows").querySelectorAll("[data-row]")].map((row) => this.#read(row));
    this.#names = [...new Set(this.#rows.flatMap((row) => row.bars.map((bar) => bar.name)))].filter(Boolean);
    for (const group of byId("rows").querySelectorAll(".group")) {
      group.open = this.#folds.get(group.id) ?? group.open;
      this.#folds.set(group.id, group.open);
    }
    this.#host.classList.add("live");
    this.#host.querySelector(".controls").hidden = byId("scrollbar").hidden = false;
    this.#applyChoices();
    light(this.#highlighted);
    this.#view.fitTo(clock.end);
  }

  #read(row) {
    const bars = [...row.querySelectorAll(".bar")].map((bar) => {
      const [start, end] = extent(bar).map((share) => share * this.end), { label, name } = bar.dataset;
      const isDetail = bar.matches(".down, .changeover, .setup, .pause, .waiting");
      return { bar, start, end, label, name, isDetail, isAway: false };
    });
    row.querySelector(FOCUSABLE)?.setAttribute("tabindex", 0);
    const [lane, layer] = [row.querySelector(".lane"), row.querySelector(".labels")];
    return { name: row.dataset.row, kind: row.dataset.kind, group: row.parentElement, lane, layer, bars };
  }

  #applyChoices() {
    const chooser = byId("colouring");
    if (chooser.querySelector(`[value="${this.#colouring}"]`)) chooser.value = this.#colouring;
    byId("rows").dataset.colouring = byId("legend").dataset.colouring = chooser.value;
    byId("show-before").checked = this.#showsBefore;
    this.#host.classList.toggle("shows-before", this.#showsBefore && !byId("before-choice").hidden);
  }

  #draw(pixels = byId("axis").clientWidth) {
    const rows = this.#rows.filter((row) => row.group.open);
    const height = parseFloat(getComputedStyle(this.#host).getPropertyValue("--bar"));
    this.#view.draw(this.#clock, pixels);
    for (const row of rows) this.#drawRow(row, pixels, height);
    byId("range").value = `${this.moment(this.#view.start)} to ${this.moment(this.#view.end)}`;
    this.#drawMarkers();
    this.#view.placeScrollbar();
    this.#tip.describeFocus();
    this.#host.dispatchEvent(new Event("viewchange"));
  }

  // A bar that cannot be seen is not laid out, which keeps a long schedule quick.
  #drawRow(row, pixels, height) {
    const { start, span } = this.#view, boxes = [];
    for (const item of row.bars) {
      const left = (pixels * (item.start - start)) / span, right = (pixels * (item.end - start)) / span;
      const isAway = right < 0 || left > pixels || (item.isDetail && right - left < THINNEST_DETAIL);
      if (isAway !== item.isAway) item.bar.classList.toggle("away", (item.isAway = isAway));
      const free = boxes.at(-1)?.right ?? 0; // facts may overlap, but their labels must not
      if (item.label && !isAway && right > free) boxes.push({ ...item, left: Math.max(free, left), right: Math.min(pixels, right) });
    }
    drawLabels(row.layer, boxes, this.#names, pixels, height);
  }

  #drawMarkers() {
    const view = this.#view, due = byId("order").selectedOptions[0]?.dataset.due;
    for (const [marker, time] of [[byId("now"), this.now], [byId("due"), due]]) {
      marker.hidden = time === null || time === undefined;
      marker.style.left = view.percent(+time);
      marker.classList.toggle("at-the-end", time > view.end - 0.05 * view.span);
    }
    const outline = byId("sketch"), { row, start, end, text = "" } = this.#sketch ?? {};
    const lane = row && (this.rows().find((own) => own.name === (row.name ?? row))?.lane);
    outline.hidden = !lane;
    if (!lane) return;
    const box = lane.getBoundingClientRect(), top = box.top - byId("rows").getBoundingClientRect().top;
    const [left, width] = [view.percent(start), view.percent(view.start + end - start)];
    Object.assign(outline.style, { left, width, top: `${top}px`, height: `${box.height}px` });
    outline.classList.toggle("at-the-end", start > view.end - 0.25 * view.span);
    outline.firstElementChild.textContent = text;
  }

  #light(key) {
    this.#highlighted = key;
    light(key);
    this.#draw();
  }

  // Highlights, and moves to the first bar if none is in view.
  #choose(key) {
    this.#light(key);
    const bars = barsWith(key).filter((bar) => !bar.matches(".before"));
    if (bars.length && bars.every((bar) => bar.matches(".away"))) this.#reveal(bars[0]);
  }

  #toggle(bar) {
    const key = bar?.dataset.keys?.split(" ")[0] ?? "";
    this.#light(key === this.#highlighted ? "" : key);
  }

  #reveal(bar) {
    this.#view.reveal(...extent(bar).map((share) => share * this.end));
  }

  #goTo(bar) {
    this.#reveal(bar);
    focusBar(bar);
    bar.closest(".row").scrollIntoView({ block: "nearest" });
  }

  #listen() {
    const on = (type, action, captures) => this.#host.addEventListener(type, action, captures);
    let pressedAt = null;
    on("pointerdown", (event) => (pressedAt = event.clientX));
    on("click", (event) => {
      const wasDragged = pressedAt !== null && Math.abs(event.clientX - pressedAt) >= LEAST_DRAG;
      pressedAt = null;
      if (wasDragged || event.defaultPrevented || !event.target.closest(".row")) return;
      const bar = event.target.closest(FOCUSABLE);
      if (bar) focusBar(bar);
      this.#toggle(bar);
      this.#tip.describe(event);
    });
    on("keydown", (event) => this.#onKey(event));
    on("focusin", ({ target }) => target.matches(".bar.away") && !this.#isRefocusing && this.#reveal(target));
    on("change", ({ target }) => {
      if (target.matches("#product, #order")) this.#choose(target.value);
      if (target.id === "show-before") this.showBefore(target.checked);
      if (target.id === "colouring") {
        this.#colouring = target.value;
        this.#applyChoices();
      }
    });
    on("toggle", ({ target }) => {
      if (this.#folds.get(target.id) === target.open) return;
      this.#folds.set(target.id, target.open);
      this.#draw();
    }, true);
    document.addEventListener("click", (event) => {
      const key = event.target.closest("[data-highlight]")?.dataset.highlight;
      if (!key) return;
      this.#choose(key === this.#highlighted ? "" : key);
      if (this.#highlighted && event.target.closest("table")) this.#host.scrollIntoView();
    });
    const whenShown = (action) => (event) => byId("rows") && action(event);
    addEventListener("keydown", whenShown((event) => {
      if (event.key !== "Escape" || event.defaultPrevented || event.target.closest?.("dialog")) return;
      if (document.activeElement.matches(".bar")) byId("chart").focus({ preventScroll: true });
      this.#light("");
    }));
    addEventListener("beforeprint", whenShown(() => this.#draw(PRINTED_PIXELS)));
    for (const type of ["afterprint", "resize"]) addEventListener(type, whenShown(() => this.#draw()));
  }

  #onKey(event) {
    const { target, key } = event;
    if (!target.matches(".bar") || isTaken(event) || event.shiftKey) return;
    if (key === "Enter") this.#toggle(target);
    else if (key.startsWith("Arrow")) this.#goTo(neighbour(target, key) ?? target);
    else return;
    event.preventDefault();
  }
}
