// The forms, through which every action can be made from the keyboard.
class Forms {
  #link; #chart;
  #fixed = {};

  constructor(link, chart, onDone) {
    [this.#link, this.#chart] = [link, chart];
    one("#asking form").addEventListener("submit", async (event) => {
      event.preventDefault();
      if (one("#confirm").disabled) return;
      one("#confirm").disabled = true;
      const answer = await link.act({ ...this.#fixed, ...this.#entered() });
      one("#confirm").disabled = false;
      one("#objection").hidden = !answer.refused;
      one("#objection").textContent = answer.refused ?? "";
      if (answer.refused) return;
      one("#asking").close();
      onDone(answer);
    });
    one("#asking").addEventListener("close", () => link.release(this));
  }

  // `bar` is the chosen step, if there is one. `time` is where the planner pointed.
  open(action, bar, time) {
    const { question, guidance, fields, aboutBar } = this.#forms[action](bar, time);
    this.#fixed = aboutBar ? { action, batch: bar.batch, step: bar.step } : { action };
    if (aboutBar || action === "now") this.#link.hold(this);
    one("#question").textContent = question;
    one("#guidance").textContent = guidance;
    one("#objection").hidden = true;
    one("#fields").replaceChildren(...fields);
    one("#asking").showModal();
    one("#fields :is(input, select)").select?.();
  }

  // A time that was left as it was offered is sent exactly, as its text may be rounded.
  #entered() {
    const inputs = all("#fields [name]").filter((input) => !(input.isOptional && input.value === input.defaultValue));
    const value = (input) => (input.value === input.defaultValue ? input.exact ?? input.value : input.value);
    return Object.fromEntries(inputs.map((input) => [input.name, value(input)]));
  }

  get #plant() {
    return this.#link.drawing.plant;
  }

  #text(name, label, value, properties = {}) {
    const input = make("input", { name, defaultValue: value, required: true, autocomplete: "off", ...properties });
    return make("label", {}, label, input);
  }

  #time(name, label, time) {
    const measure = this.#plant.clockOffset === null ? ` (${this.#plant.timeMeasure})` : "";
    return this.#text(name, label + measure, this.#chart.written(time), { exact: time });
  }

  #amount(name, label, amount, properties) {
    const text = amount === "" ? "" : `${+amount.toFixed(6)}`;
    return this.#text(name, `${label} (${this.#plant.quantityMeasure})`, text, properties);
  }

  #choice(name, label, choices, chosen) {
    const options = choices.map((value) => make("option", { value, selected: value === chosen }, value));
    return make("label", {}, label, make("select", { name }, ...options));
  }

  #hoursOn(time, hours) {
    return time + (hours * 3600) / this.#plant.seconds;
  }

  #facts(bar) {
    return new Map(this.#link.drawing.batches).get(bar.batch);
  }

  #size(bar) {
    return this.#amount("size", "Size", this.#facts(bar).size, { required: false, isOptional: true });
  }

  #freeName() {
    const taken = new Set(this.#plant.orders);
    for (let number = 1; ; number++) if (!taken.has(`Rush${number}`)) return `Rush${number}`;
  }

  #forms = {
    now: (_, time) => ({
      question: "Set now",
      guidance: "What the plan starts before this time has started, and stays. Nothing else starts before it.",
      fields: [this.#time("time", "Now", time ?? this.#chart.now ?? 0)],
    }),
    stop: (bar) => {
      const start = this.#chart.now ?? bar?.start ?? 0;
      return {
        question: "A unit is down",
        guidance: "For a breakdown or maintenance. A tank or a junction can be down too.",
        fields: [
          this.#choice("equipment", "Equipment", this.#plant.equipment, bar?.unit),
          this.#time("start", "From", start),
          this.#time("end", "Until", this.#hoursOn(start, 4)),
        ],
      };
    },
    order: () => ({
      question: "Add a rush order",
      guidance: "A weight above 1 makes its lateness count for more than that of other orders.",
      fields: [
        this.#text("name", "Name", this.#freeName()),
        this.#choice("material", "Product", this.#plant.products),
        this.#amount("quantity", "Quantity", ""),
        this.#time("due", "Due", this.#hoursOn(this.#chart.now ?? 0, 24)),
        this.#text("deadline", "Deadline", "", { required: false, placeholder: "none" }),
        this.#text("weight", "Weight", "", { required: false, placeholder: "1" }),
      ],
    }),
    pin: (bar) => ({
      aboutBar: true,
      question: `Pin ${titleOf(bar)}`,
      guidance: "The rest is planned around it. Empty the size to leave that to the solver.",
      fields: [this.#time("start", "Start", bar.start), this.#choice("unit", "Unit", bar.units, bar.unit), this.#size(bar)],
    }),
    started: (bar) => ({
      aboutBar: true,
      question: `${titleOf(bar)} has started`,
      guidance: "Say when and where it really began.",
      fields: [this.#time("time", "Started", bar.start), this.#choice("unit", "Unit", bar.units, bar.unit), this.#size(bar)],
    }),
    ended: (bar) => ({
      aboutBar: true,
      question: `${titleOf(bar)} has ended`,
      guidance: "For a batch that is running late, give the time at which you expect it to end.",
      fields: [this.#time("time", "Ended", bar.end)],
    }),
    short: (bar) => ({
      aboutBar: true,
      question: `${bar.batch} is short`,
      guidance: "Give the amount that it really made. What is missing is planned anew.",
      fields: [this.#amount("yielded", "Yielded", this.#facts(bar).output ?? this.#facts(bar).size)],
    }),
    scrapped: (bar) => ({
      aboutBar: true,
      question: `${bar.batch} is scrapped`,
      guidance: "Its units are free from then on, and what it took is lost.",
      fields: [this.#time("time", "Scrapped", Math.min(bar.end, Math.max(bar.start, this.#chart.now ?? bar.end)))],
    }),
  };
}

function titleOf({ batch, process, step }) {
  return step === process ? batch : `${batch} ${step}`;
}
