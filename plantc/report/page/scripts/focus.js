// The keyboard's focus on bars: where the arrows take it, and where it goes in a newer chart.
const FOCUSABLE = ".bar:not(.down, .unready, .before)";

// The start and the end of a bar, as shares of the axis.
function extent(bar) {
  const left = parseFloat(bar.style.left) / 100;
  return [left, left + parseFloat(bar.style.width) / 100];
}

function nearest(bars, bar) {
  const middle = (own) => (extent(own)[0] + extent(own)[1]) / 2;
  const distance = (own) => Math.abs(middle(own) - middle(bar));
  return bars.reduce((best, own) => (distance(own) < distance(best) ? own : best), bars[0]);
}

// The bar to which an arrow key leads, if there is one.
function neighbour(bar, key) {
  const by = key === "ArrowLeft" || key === "ArrowUp" ? -1 : 1;
  const barsIn = (track) => [...track.querySelectorAll(FOCUSABLE)];
  if (key === "ArrowLeft" || key === "ArrowRight") {
    const bars = barsIn(bar.parentElement).sort((a, b) => extent(a)[0] - extent(b)[0]);
    return bars[bars.indexOf(bar) + by];
  }
  const tracks = [...byId("rows").querySelectorAll("[open] .track")].filter((own) => own.querySelector(FOCUSABLE));
  const track = tracks[tracks.indexOf(bar.parentElement) + by];
  return track && nearest(barsIn(track), bar);
}

// Tab stops once in each row: at this bar from now on.
function focusBar(bar) {
  bar.closest("details").open = true;
  bar.parentElement.querySelector("[tabindex='0']")?.setAttribute("tabindex", -1);
  bar.tabIndex = 0;
  bar.focus({ preventScroll: true });
}

// The bars of a batch, or of one of its steps. Those of the steps themselves come first.
function barsOfStep(batch, step) {
  const bars = barsWith(keyOf("batch", batch)).filter((bar) => {
    return bar.dataset.step && (step === undefined || JSON.parse(bar.dataset.step)[2] === step);
  });
  return bars.sort((a, b) => b.matches(".batch, .late") - a.matches(".batch, .late"));
}

// Gives the focus to what stands, in the chart of now, for an element of the chart before.
function refocus(old) {
  if (!old.matches(".bar")) {
    const twin = old.matches("summary") ? byId(old.parentElement.id)?.firstElementChild
      : byId(old.id) ?? byId("legend").querySelector(`[data-highlight="${old.dataset.highlight}"]`);
    return (twin ?? byId("chart")).focus({ preventScroll: true });
  }
  const [batch, , step] = JSON.parse(old.dataset.step ?? "[]"), { kind, row } = old.closest(".row").dataset;
  const sameRow = [...byId("rows").querySelectorAll(`[data-kind="${kind}"]`)].find((own) => own.dataset.row === row);
  const twin = (batch && barsOfStep(batch, step)[0]) ?? nearest([...(sameRow?.querySelectorAll(FOCUSABLE) ?? [])], old);
  if (twin?.closest("[open]")) focusBar(twin);
  else byId("chart").focus({ preventScroll: true });
}
