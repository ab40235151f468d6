// The panel beside the chart: trouble, the plan before, late orders and the statements.
class Panel {
  #link; #chart; #act;
  #shown = new Map();
  #opened = new Set();

  constructor(link, chart, act) {
    [this.#link, this.#chart, this.#act] = [link, chart, act];
  }

  show() {
    const { view, drawing } = this.#link;
    this.#trouble(view);
    this.#when("diagnostics", [view.diagnostics, drawing.notes], () => this.#diagnostics(view, drawing));
    this.#when("statements", [view.file, view.statements], () => this.#statements(view));
    this.#when("comparison", [view.action, drawing.comparison, drawing.changes], () => this.#comparison(view, drawing));
    this.#when("late", [drawing.late, drawing.key], () => this.#lateOrders(drawing.late));
    const words = view.command.split(" ").flatMap((word) => [" ", make("span", {}, word)]).slice(1);
    this.#when("command", view.command, () => one("#command").replaceChildren(...words));
  }

  // Draws a part only if it has changed, and puts the focus back on what has the same name.
  #when(part, content, draw) {
    const text = JSON.stringify(content), focused = document.activeElement;
    if (this.#shown.get(part) === text) return;
    this.#shown.set(part, text);
    draw();
    if (focused.isConnected || !focused.focusName) return;
    const twin = all("aside :is(button, summary)").find((own) => own.focusName === focused.focusName);
    (twin ?? one("#undo")).focus({ preventScroll: true });
  }

  #trouble({ trouble, fault, phase, isValid, undo, action }) {
    const isUnmet = !isValid && !fault && phase !== "failed";
    let heading = "The solver has stopped. Improve starts it again";
    if (isUnmet) heading = undo ? `No plan after: ${action}` : "No plan";
    if (fault) heading = "The board cannot keep its files up to date";
    one("#trouble").hidden = !trouble && !fault;
    one("#trouble h2").textContent = heading;
    one("#trouble pre").replaceChildren(...withNames(fault || trouble));
    one("#take-back").hidden = !isUnmet || !undo;
  }

  #diagnostics({ diagnostics }, { notes = [] }) {
    const of = (severity) => diagnostics.filter((found) => found.severity === severity).map(({ text }) => make("pre", {}, text));
    const [errors, remarks] = [of("error"), [...of("warning"), ...notes.map((note) => make("p", {}, ...withNames(note)))]];
    one("#errors").hidden = !errors.length;
    one("#errors div").replaceChildren(...errors);
    one("#warnings").hidden = !remarks.length;
    one("#warnings summary").textContent = `Warnings and notes (${remarks.length})`;
    one("#warnings div").replaceChildren(...remarks);
    if (of("warning").length) one("#warnings").open = true;
  }

  #statements({ file, statements }) {
    const items = statements.map(({ text, messages }) => {
      const remove = () => this.#act({ action: "remove", statement: text });
      const button = make("button", { onclick: remove, ariaLabel: `Remove ${text}`, focusName: text }, "Remove");
      return make("li", {}, make("code", {}, text), button, ...messages.map((message) => make("p", {}, ...withNames(message))));
    });
    one("#statements h2").textContent = `Statements in ${file}`;
    one("#statements ul").replaceChildren(...(items.length ? items : [make("small", {}, "None yet. Each action adds one.")]));
  }

  #comparison({ action }, { comparison = [], changes }) {
    one("#comparison").hidden = !comparison.length;
    one("#cause").textContent = action;
    one("#comparison tbody").replaceChildren(...comparison.map(({ label, before, after, change, trend }) => {
      const figures = [before, after].map((text) => make("td", { className: "number" }, text));
      return make("tr", {}, make("td", {}, label), ...figures, make("td", { className: `number ${trend}` }, change));
    }));
    one("#changes summary").textContent = changes?.summary ?? "";
    one("#changes ul").replaceChildren(...(changes?.rows ?? []).map(({ batch, step, what, before, after }) => {
      const name = this.#leadingTo(batch, step ? `${batch} ${step}` : batch);
      return make("li", {}, name, ` ${what}`, before && make("small", {}, `was ${before}`), after && make("small", {}, `now ${after}`));
    }));
    if (changes?.more) one("#changes ul").append(make("li", {}, `and ${changes.more} more, which the exports list`));
  }

  #leadingTo(batch, text) {
    return make("button", { onclick: () => this.#chart.highlight("batch", batch), focusName: text }, ...withNames(text));
  }

  #lateOrders(late) {
    one("#late").hidden = !late?.count;
    if (!late?.count) return;
    one("#late h2").textContent = `Late and dropped orders (${late.count})`;
    const earlier = new Map(all("#late details").map((item) => [item.order, item.lastChild]));
    one("#late div").replaceChildren(...late.rows.map(({ order, material, text, isNew }) => {
      const parts = [make("b", {}, order), ` ${text} `, isNew && make("mark", {}, "new"), " ", make("small", {}, material)];
      const summary = make("summary", { focusName: `order ${order}` }, ...parts);
      const item = make("details", { order, open: this.#opened.has(order) }, summary, earlier.get(order) ?? make("div", {}));
      summary.onclick = () => this.#chart.highlight(...(item.open ? [] : ["order", order]));
      item.ontoggle = () => (item.open ? this.#explain(order, item.lastChild) : this.#opened.delete(order));
      return item;
    }));
  }

  async #explain(order, place) {
    this.#opened.add(order);
    const { key } = this.#link.drawing;
    const { text, refused, chain = [] } = await this.#link.ask(`why?${new URLSearchParams({ order })}`);
    if (key !== this.#link.drawing.key) return;
    const links = chain.map((step) => make("li", {}, this.#leadingTo(step.batch, step.text)));
    place.replaceChildren(make("p", {}, ...withNames(text ?? refused)), make("ol", {}, ...links));
  }
}
