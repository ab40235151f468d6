// The part of the time axis that is in view. Places on the axis are fractions of its length.
const byId = (id) => document.getElementById(id);
const chart = byId("chart"), axis = byId("axis"), scrollbar = byId("scrollbar");
const clock = JSON.parse(chart.dataset.clock);
const view = { left: 0, width: 1 };
const extents = [...chart.querySelectorAll(".bar")].map((bar) => [bar, ...extent(bar)]);
const NARROWEST = 1 / 4000, DAY = 86400, MONDAY = 4 * DAY;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const figure = (value) => (+value.toFixed(6) + 0).toLocaleString("en", { maximumFractionDigits: 4 });
const percentInView = (place) => `${(100 * (place - view.left)) / view.width}%`;

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function calendar(seconds) {
  const date = new Date(1000 * (Math.round(seconds) + MONDAY));
  const [weekday, day, month, year, time] = date.toUTCString().split(/,? /);
  return { weekday, year, day: `${+day} ${month}`, hour: time.replace(/:00$/, "") };
}

// From seconds of real time to the clock, which may go forward or back, and from the clock to them.
function onClock(seconds) {
  return clock.origin + seconds + (clock.changes.findLast(([at]) => at <= seconds)?.[1] ?? 0);
}

function elapsed(time) {
  const aheads = [0, ...clock.changes.map(([, ahead]) => ahead)];
  const candidates = aheads.map((ahead) => time - clock.origin - ahead);
  return Math.min(...candidates.filter((seconds) => Math.abs(onClock(seconds) - time) < 1));
}

function moment(place) {
  if (clock.origin === null) return `${figure(place * clock.end)} ${clock.measure}`;
  const span = clock.end * clock.seconds, grain = view.width * span > 3600 ? 60 : 1;
  const { weekday, day, hour } = calendar(grain * Math.round(onClock(place * span) / grain));
  return `${weekday} ${day} ${hour}`;
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step), length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

function numberTicks(most) {
  const low = view.left * clock.end, span = view.width * clock.end;
  const power = 10 ** Math.floor(Math.log10(span / most));
  const step = power * ([1, 2, 5].find((n) => n * power >= span / most) ?? 10);
  return multiples(step, low, low + span).map((time) => [time / clock.end, +time.toPrecision(12)]);
}

function dateTicks(most) {
  const whole = clock.end * clock.seconds, year = clock.steps.at(-1);
  const low = onClock(view.left * whole), span = view.width * whole;
  const step = clock.steps.find((own) => own >= span / most) ?? year * Math.ceil(span / most / year);
  const high = onClock(view.left * whole + span);
  const times = multiples(step, low, high).filter((time) => elapsed(time) < Infinity);
  if (step === DAY && times[0] - low >= (2 * DAY) / 3) times.unshift(low);
  return times.map((time, index) => {
    const date = calendar(time), place = elapsed(time) / whole;
    if (step >= DAY) return [place, step > 14 * DAY ? date.year : date.weekday, date.day];
    return [place, date.hour, index && time % DAY ? "" : `${date.weekday} ${date.day}`];
  });
}

function drawTicks(pixels) {
  const most = clamp(Math.floor(pixels / 68), 2, 16);
  const labels = [], lines = [];
  for (const [place, text, day] of clock.origin === null ? numberTicks(most) : dateTicks(most)) {
    const label = element("span", text), line = element("i");
    label.append(element("b", day));
    label.style.left = line.style.left = percentInView(place);
    labels.push(label);
    lines.push(line);
  }
  axis.replaceChildren(...labels);
  byId("grid").replaceChildren(...lines);
}

function extent(bar) {
  const left = parseFloat(bar.style.left) / 100;
  return [left, left + parseFloat(bar.style.width) / 100];
}

// A bar out of view is not laid out, which keeps a long schedule quick.
function cull() {
  for (const [bar, left, right] of extents) {
    bar.classList.toggle("away", right < view.left || left > view.left + view.width);
  }
}

function show(left, width) {
  const pixels = axis.clientWidth;
  view.width = clamp(width, NARROWEST, 1);
  view.left = clamp(left, 0, 1 - view.width);
  const stretched = `${100 / view.width}%`;
  for (const track of chart.querySelectorAll(".track")) {
    Object.assign(track.style, { left: percentInView(0), width: stretched });
  }
  for (const drawing of chart.querySelectorAll(".lane > svg")) {
    const box = [100 * view.left, 0, 100 * view.width, drawing.parentElement.dataset.top ?? 1];
    drawing.setAttribute("viewBox", box.join(" "));
  }
  cull();
  drawTicks(pixels);
  byId("range").value = `${moment(view.left)} to ${moment(view.left + view.width)}`;
  scrollbar.firstElementChild.style.width = stretched;
  scrollbar.scrollLeft = view.left * scrollbar.scrollWidth;
  chart.dispatchEvent(new Event("viewchange"));
}

function zoom(factor, about = view.left + view.width / 2) {
  const width = clamp(view.width / factor, NARROWEST, 1);
  show(about - ((about - view.left) * width) / view.width, width);
}

function pan(widths) {
  show(view.left + widths * view.width, view.width);
}

function placeOf(event) {
  const { left, width } = axis.getBoundingClientRect();
  return view.left + view.width * clamp((event.clientX - left) / width, 0, 1);
}

// A drag on the rows chooses a stretch to zoom to. On the axis, or with a finger, it pans.
function drag(down) {
  const from = placeOf(down), band = byId("band"), listening = new AbortController();
  const pans = axis.contains(down.target) || down.shiftKey || down.pointerType === "touch";
  const stretch = (event) => [Math.min(from, placeOf(event)), Math.abs(placeOf(event) - from)];
  const listen = (type, action) => addEventListener(type, action, { signal: listening.signal });
  const stop = () => {
    band.hidden = true;
    listening.abort();
  };
  listen("pointermove", (event) => {
    if (pans) return show(view.left + from - placeOf(event), view.width);
    const [left, width] = stretch(event);
    band.hidden = Math.abs(event.clientX - down.clientX) < 6;
    Object.assign(band.style, { left: percentInView(left), width: percentInView(view.left + width) });
  });
  listen("pointerup", (event) => {
    if (!band.hidden) show(...stretch(event));
    stop();
  });
  listen("pointercancel", stop);
}

function wheel(event) {
  const scale = event.deltaMode ? 30 : 1;
  const across = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
  if (event.ctrlKey || event.metaKey) {
    zoom(2 ** clamp((-event.deltaY * scale) / 150, -1, 1), placeOf(event));
  } else if (view.width < 1 && (event.shiftKey || Math.abs(across) > Math.abs(event.deltaY))) {
    pan((across * scale) / axis.clientWidth);
  } else return;
  event.preventDefault();
}

const VIEW_KEYS = {
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(0.5),
  0: () => show(0, 1),
  ArrowLeft: () => pan(-0.2),
  ArrowRight: () => pan(0.2),
};

addEventListener("keydown", (event) => {
  const isTaken = event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey;
  if (isTaken || !(event.key in VIEW_KEYS) || event.target.matches?.("select")) return;
  event.preventDefault();
  VIEW_KEYS[event.key]();
});
chart.addEventListener("wheel", wheel, { passive: false });
chart.addEventListener("pointerdown", (event) => event.button === 0 && drag(event));
scrollbar.addEventListener("scroll", () => {
  const { scrollLeft, scrollWidth } = scrollbar;
  if (Math.abs(scrollLeft - view.left * scrollWidth) > 2) show(scrollLeft / scrollWidth, view.width);
});
addEventListener("beforeprint", () => drawTicks(Infinity));
addEventListener("afterprint", () => pan(0));
addEventListener("resize", () => pan(0));
byId("zoom-in").onclick = VIEW_KEYS["+"];
byId("zoom-out").onclick = VIEW_KEYS["-"];
byId("zoom-all").onclick = VIEW_KEYS[0];
document.querySelector(".controls").hidden = scrollbar.hidden = false;
show(0, 1);
