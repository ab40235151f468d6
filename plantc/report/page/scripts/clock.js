// Writes the times of a plant, and chooses the ticks of its axis by the same rule as `axis.py`.
const DAY = 86400, MONDAY = 4 * DAY;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const figure = (value) => (+value.toFixed(6) + 0).toLocaleString("en", { maximumFractionDigits: 4 });

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

const dateOf = (seconds) => new Date(1000 * (Math.round(seconds) + MONDAY));

function calendar(seconds) {
  const [weekday, day, month, year, time] = dateOf(seconds).toUTCString().split(/,? /);
  return { weekday, year, day: `${+day} ${month}`, hour: time.replace(/:00$/, "") };
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step), length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

class Clock {
  // The fields are those of `Axis.clock`. With no dates, `origin` is null.
  constructor(fields) {
    Object.assign(this, fields);
  }

  // A time as a day and an hour, rounded to some seconds, or else with its measure.
  moment(time, grain = 60) {
    if (this.origin === null) return `${figure(time)} ${this.measure}`;
    const { weekday, day, hour } = calendar(grain * Math.round(this.#onClock(time * this.seconds) / grain));
    return `${weekday} ${day} ${hour}`;
  }

  // A time as the language writes it.
  written(time) {
    if (this.origin === null) return `${+time.toFixed(6)}`;
    const text = dateOf(this.#onClock(time * this.seconds)).toISOString();
    return text.slice(0, 19).replace("T", " ").replace(/:00$/, "");
  }

  // Each tick between two times, as its time and the one or two lines of its label.
  ticks(start, end, most) {
    return this.origin === null ? this.#numberTicks(start, end, most) : this.#dateTicks(start, end, most);
  }

  #numberTicks(start, end, most) {
    const least = (end - start) / most, power = 10 ** Math.floor(Math.log10(least));
    const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
    return multiples(step, start, end).map((time) => [time, +time.toPrecision(12)]);
  }

  #dateTicks(start, end, most) {
    const least = ((end - start) * this.seconds) / most, year = this.steps.at(-1);
    const step = this.steps.find((own) => own >= least) ?? year * Math.ceil(least / year);
    const low = this.#onClock(start * this.seconds), high = this.#onClock(end * this.seconds);
    const times = multiples(step, low, high).filter((time) => this.#elapsed(time) < Infinity);
    if (step >= DAY && times[0] - low >= (2 * step) / 3) times.unshift(low);
    return times.map((onClock, index) => {
      const date = calendar(onClock), time = this.#elapsed(onClock) / this.seconds;
      if (step >= DAY) return [time, step > 14 * DAY ? date.year : date.weekday, date.day];
      return [time, date.hour, index && onClock % DAY ? "" : `${date.weekday} ${date.day}`];
    });
  }

  // From seconds of real time to the clock, which may go forward or back, and from the clock to them.
  #onClock(seconds) {
    return this.origin + seconds + (this.changes.findLast(([at]) => at <= seconds)?.[1] ?? 0);
  }

  #elapsed(onClock) {
    const aheads = [0, ...this.changes.map(([, ahead]) => ahead)];
    const candidates = aheads.map((ahead) => onClock - this.origin - ahead);
    return Math.min(...candidates.filter((seconds) => Math.abs(this.#onClock(seconds) - onClock) < 1));
  }
}
