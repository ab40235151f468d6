// The stretch of time that is in view, and the gestures and keys that change it.
const byId = (id) => document.getElementById(id);
const CLOSEST_ZOOM = 4000, LEAST_DRAG = 6, TICK_PIXELS = 68;

// Whether a key is meant for something else than the chart.
function isTaken(event) {
  const isTyped = event.target.closest?.("select, input, textarea, dialog, [contenteditable]");
  return event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || isTyped;
}

class View {
  start = 0;
  end = 1;
  #length = 1;
  #onChange;

  constructor(host, onChange) {
    this.#onChange = onChange;
    const onRows = (action) => (event) => event.target.closest("#rows") && action(event);
    host.addEventListener("wheel", onRows((event) => this.#wheel(event)), { passive: false });
    host.addEventListener("pointerdown", onRows((event) => this.#drag(event)));
    host.addEventListener("scroll", ({ target }) => target.id === "scrollbar" && this.#follow(target), true);
    host.addEventListener("click", ({ target }) => {
      this.#actions[{ "zoom-in": "+", "zoom-out": "-", "zoom-all": "0" }[target.id]]?.();
    });
    addEventListener("keydown", (event) => {
      const isShiftedArrow = event.shiftKey && event.key.startsWith("Arrow");
      if (isTaken(event) || isShiftedArrow || !(event.key in this.#actions) || !byId("rows")) return;
      event.preventDefault();
      this.#actions[event.key]();
    });
  }

  #actions = {
    "+": () => this.#zoom(2),
    "=": () => this.#zoom(2),
    "-": () => this.#zoom(0.5),
    0: () => this.show(0, this.#length),
    ArrowLeft: () => this.#pan(-0.2),
    ArrowRight: () => this.#pan(0.2),
  };

  get span() {
    return this.end - this.start;
  }

  get isWhole() {
    return this.span >= this.#length;
  }

  // Takes an axis of another length. The times in view stay, unless they were all there is.
  fitTo(length) {
    const [start, end] = this.isWhole ? [0, length] : [this.start, this.end];
    this.#length = length;
    this.show(start, end);
  }

  show(start, end) {
    const span = clamp(end - start, this.#length / CLOSEST_ZOOM, this.#length);
    this.start = clamp(start, 0, this.#length - span);
    this.end = this.start + span;
    this.#onChange();
  }

  // Brings a stretch into view, at the same zoom.
  reveal(start, end) {
    if (start >= this.start && end <= this.end) return;
    const middle = (start + end) / 2;
    this.show(middle - this.span / 2, middle + this.span / 2);
  }

  percent(time) {
    return `${(100 * (time - this.start)) / this.span}%`;
  }

  timeAt(clientX) {
    const { left, width } = byId("axis").getBoundingClientRect();
    return this.start + this.span * clamp((clientX - left) / width, 0, 1);
  }

  xOf(time) {
    const { left, width } = byId("axis").getBoundingClientRect();
    return left + (width * (time - this.start)) / this.span;
  }

  // Stretches the tracks and the curves, and draws the axis for a width in pixels.
  draw(clock, pixels) {
    const stretched = `${(100 * this.#length) / this.span}%`, scale = 100 / this.#length;
    for (const track of byId("rows").querySelectorAll(".track")) {
      Object.assign(track.style, { left: this.percent(0), width: stretched });
    }
    for (const drawing of byId("rows").querySelectorAll(".lane > svg")) {
      const box = [scale * this.start, 0, scale * this.span, drawing.parentElement.dataset.top ?? 1];
      drawing.setAttribute("viewBox", box.map((value) => +(+value).toPrecision(12)).join(" "));
    }
    this.#drawTicks(clock, pixels);
    byId("scrollbar").firstElementChild.style.width = stretched;
  }

  placeScrollbar() {
    const scrollbar = byId("scrollbar");
    scrollbar.scrollLeft = (this.start / this.#length) * scrollbar.scrollWidth;
  }

  #drawTicks(clock, pixels) {
    const most = clamp(Math.floor(pixels / TICK_PIXELS), 2, 16);
    const labels = [], lines = [];
    for (const [time, text, day = ""] of clock.ticks(this.start, this.end, most)) {
      const label = element("span", text), line = element("i");
      const room = (pixels * (this.end - time)) / this.span;
      label.append(element("b", day));
      label.classList.toggle("cut", room < Math.max(widthOf(`${text}`), widthOf(day)) + 8);
      label.style.left = line.style.left = this.percent(time);
      labels.push(label);
      lines.push(line);
    }
    byId("axis").replaceChildren(...labels);
    byId("grid").replaceChildren(...lines);
  }

  #zoom(factor, about = this.start + this.span / 2) {
    const span = clamp(this.span / factor, this.#length / CLOSEST_ZOOM, this.#length);
    const start = about - ((about - this.start) * span) / this.span;
    this.show(start, start + span);
  }

  #pan(spans) {
    this.show(this.start + spans * this.span, this.end + spans * this.span);
  }

  #follow({ scrollLeft, scrollWidth }) {
    const start = (scrollLeft / scrollWidth) * this.#length;
    const pixelsOff = (Math.abs(start - this.start) / this.#length) * scrollWidth;
    if (pixelsOff > 2) this.show(start, start + this.span);
  }

  // A drag on the rows chooses a stretch to zoom to. On the axis, or with a finger, it pans.
  #drag(down) {
    if (down.button !== 0 || down.defaultPrevented || down.target.closest("summary, .unit")) return;
    const from = this.timeAt(down.clientX), listening = new AbortController();
    const pans = down.target.closest("#axis") || down.shiftKey || down.pointerType === "touch";
    const isLong = (event) => !pans && Math.abs(event.clientX - down.clientX) >= LEAST_DRAG;
    const stretch = (event) => [from, this.timeAt(event.clientX)].sort((a, b) => a - b);
    const listen = (type, action) => addEventListener(type, action, { signal: listening.signal });
    const stop = () => {
      byId("band").hidden = true;
      listening.abort();
    };
    listen("pointermove", (event) => {
      if (pans) return this.#pan((from - this.timeAt(event.clientX)) / this.span);
      const [start, end] = stretch(event), band = byId("band");
      band.hidden = !isLong(event);
      Object.assign(band.style, { left: this.percent(start), width: this.percent(this.start + end - start) });
    });
    listen("pointerup", (event) => {
      if (isLong(event)) this.show(...stretch(event));
      stop();
    });
    listen("pointercancel", stop);
  }

  #wheel(event) {
    const scale = event.deltaMode ? 30 : 1;
    const across = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.ctrlKey || event.metaKey) {
      this.#zoom(2 ** clamp((-event.deltaY * scale) / 150, -1, 1), this.timeAt(event.clientX));
    } else if (!this.isWhole && (event.shiftKey || Math.abs(across) > Math.abs(event.deltaY))) {
      this.#pan((across * scale) / byId("axis").clientWidth);
    } else return;
    event.preventDefault();
  }
}
