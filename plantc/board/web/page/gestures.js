// Dragging a batch or a stop with the pointer, and moving a batch with the keys.
const DRAG_PIXELS = 5, SNAP_PIXELS = 3, KEY_PIXELS = 12, EDGE_PIXELS = 30, SCROLL_PIXELS = 14;
const CLOCK_GRAINS = [1, 60, 300, 900, 1800, 3600, 7200, 21600, 43200, 86400]; // in seconds

class Gestures {
  #link; #chart; #act; #say;
  #move = null; // the gesture under way: its bar if it moves one, and its outline

  constructor(host, link, chart, act, say) {
    [this.#link, this.#chart, this.#act, this.#say] = [link, chart, act, say];
    host.addEventListener("pointerdown", (event) => this.#press(event), true);
    host.addEventListener("keydown", (event) => this.#key(event), true);
    host.addEventListener("focusout", () => this.#move?.byKeys && this.#end());
    addEventListener("pointermove", (event) => this.#drag(event));
    addEventListener("pointerup", () => this.#move && !this.#move.byKeys && this.#drop());
    addEventListener("pointercancel", () => this.#end());
    addEventListener("keydown", (event) => {
      if (event.key !== "Escape" || !this.#move) return;
      event.preventDefault();
      this.#end();
    }, true);
  }

  // The nearest round time, to a grain that is at least some pixels wide.
  snapped(time, pixels = SNAP_PIXELS) {
    const { resolution, clockOffset, seconds } = this.#link.drawing.plant, grain = this.#grain(pixels);
    const offset = (clockOffset ?? 0) / seconds;
    const round = grain * Math.round((time + offset) / grain) - offset;
    return +(resolution ? resolution * Math.round(round / resolution) : round).toFixed(9);
  }

  #grain(pixels) {
    const { resolution, clockOffset, seconds } = this.#link.drawing.plant, { start, end } = this.#chart.view;
    const least = (pixels * (end - start)) / (this.#chart.xOf(end) - this.#chart.xOf(start));
    const power = 10 ** Math.floor(Math.log10(least));
    const grains = clockOffset === null ? [1, 2, 5, 10].map((factor) => factor * power) : CLOCK_GRAINS.map((own) => own / seconds);
    return Math.max(resolution ?? 0, grains.find((grain) => grain >= least) ?? grains.at(-1));
  }

  get #canAct() {
    return this.#link.view && !this.#link.view.hasErrors && !this.#link.drawing.plant.isCyclic;
  }

  #press(event) {
    if (event.button || event.shiftKey || !this.#canAct || !event.target.closest("[data-row] .lane")) return;
    event.preventDefault();
    this.#end();
    const bar = event.altKey ? null : this.#chart.barOf(event.target), { clientX, clientY } = event;
    this.#begin({ bar, row: this.#chart.rowAt(clientY).name, clientX, clientY, time: this.#chart.timeAt(clientX) });
  }

  #begin(move) {
    this.#move = move;
    this.#link.hold(this);
  }

  #drag({ clientX, clientY }) {
    const move = this.#move;
    if (!move || move.byKeys) return;
    if (!move.outline && Math.hypot(clientX - move.clientX, clientY - move.clientY) < DRAG_PIXELS) return;
    const time = this.#chart.timeAt(clientX);
    if (!move.bar) {
      const [start, end] = [move.time, time].map((own) => this.snapped(own)).sort((a, b) => a - b);
      return this.#outline(move.row, start, end, `Down ${this.#chart.moment(start)} to ${this.#chart.moment(end)}`);
    }
    if (!this.#canMove(move.bar)) return;
    const row = this.#chart.rowAt(clientY)?.name, isUpright = Math.abs(clientX - move.clientX) < DRAG_PIXELS;
    const start = isUpright ? move.bar.start : this.snapped(move.bar.start + time - move.time);
    this.#place(move.bar.units.includes(row) ? row : move.outline?.row ?? move.bar.unit, start);
    const frame = one("#chart"), { top, bottom } = frame.getBoundingClientRect();
    if (clientY > bottom - EDGE_PIXELS) frame.scrollTop += SCROLL_PIXELS;
    if (clientY < top + EDGE_PIXELS) frame.scrollTop -= SCROLL_PIXELS;
  }

  #canMove(bar) {
    if (!bar.marks.includes("started") && !bar.marks.includes("scrapped")) return true;
    this.#say(`${titleOf(bar)} has started, so it stays. Use Started to say when it really began.`);
    this.#end();
    return false;
  }

  // Outlines the batch on a unit, no sooner than now, and dims the rows that cannot run it.
  #place(unit, wanted) {
    const { bar, outline } = this.#move, { resolution } = this.#link.drawing.plant, now = this.#chart.now ?? 0;
    const start = Math.max(wanted, resolution ? resolution * Math.ceil(now / resolution - 1e-9) : now);
    if (!outline) {
      for (const { name, lane } of this.#chart.rows()) lane.parentElement.classList.toggle("cannot", !bar.units.includes(name));
    }
    this.#outline(unit, start, start + bar.end - bar.start, `${unit}, ${this.#chart.moment(start)}`);
  }

  #outline(row, start, end, text) {
    this.#move.outline = { row, start, end, text };
    this.#chart.sketch(this.#move.outline);
  }

  #key(event) {
    const bar = this.#chart.barOf(event.target);
    if (this.#move?.byKeys && event.key === "Enter") {
      event.preventDefault();
      return this.#drop();
    }
    if (!bar || !event.shiftKey || !event.key.startsWith("Arrow") || !this.#canAct) return;
    event.preventDefault();
    if (!this.#move) this.#begin({ bar, byKeys: true });
    if (!this.#canMove(bar)) return;
    const { row = bar.unit, start = bar.start } = this.#move.outline ?? {};
    const by = event.key === "ArrowLeft" || event.key === "ArrowUp" ? -1 : 1;
    if (event.key === "ArrowUp" || event.key === "ArrowDown") {
      const units = this.#chart.rows().map(({ name }) => name).filter((name) => bar.units.includes(name));
      this.#place(units[units.indexOf(row) + by] ?? row, start);
    } else {
      this.#place(row, this.snapped(start + by * this.#grain(KEY_PIXELS), KEY_PIXELS));
    }
    this.#say(`${titleOf(bar)} to ${this.#move.outline.text}. Enter pins it there, and Escape gives up.`);
  }

  // The outline stays until the server has answered.
  async #drop() {
    const { bar, outline } = this.#move, { row, start, end } = outline ?? {};
    this.#move = null;
    let answer;
    if (bar && outline) answer = this.#act({ action: "pin", batch: bar.batch, step: bar.step, unit: row, start });
    else if (start < end) answer = this.#act({ action: "stop", equipment: row, start, end });
    await answer;
    if (!this.#move) this.#end();
  }

  #end() {
    this.#move = null;
    if (one("#rows")) this.#chart.sketch(null);
    for (const row of all(".row.cannot")) row.classList.remove("cannot");
    this.#link.release(this);
  }
}
