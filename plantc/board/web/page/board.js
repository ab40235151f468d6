// Joins the chart, the panel, the forms and the gestures, and keeps the buttons up to date.
const link = new Link(), chart = new Chart(one("#gantt"));
const panel = new Panel(link, chart, act), forms = new Forms(link, chart, tell);
const gestures = new Gestures(one("#gantt"), link, chart, act, say);
let chosen = null, drawn = null, lastAction = Promise.resolve();

// What the panel shows already is said to a screen reader alone.
function say(text = one("#said").textContent) {
  if (one("#said").textContent !== text) one("#said").textContent = text;
  one("#said").classList.toggle("repeated", text === link.view?.action);
}

function tell({ done, refused }) {
  say(done ?? "");
  if (done) chart.highlight();
  one("#refusal").hidden = !refused;
  one("#refusal pre").textContent = refused ?? "";
  one("aside").scrollTop = 0;
}

async function act(fields) {
  const answer = await link.act(fields);
  tell(answer);
  return answer;
}

// Several presses of Undo follow one another, each on the view that the one before has led to.
function travel(action) {
  lastAction = lastAction.then(async () => {
    if (!link.view?.[action]) return;
    const { revision } = link.view, { done } = await act({ action });
    while (done && link.view.revision === revision) await nextEvent(link, "view");
  });
}

const chosenBar = () => (chosen && chart.barsOf(chosen.batch).find((bar) => bar.step === chosen.step)) ?? null;
const isRunning = ({ phase }) => phase === "solving" || phase === "explaining";

function phaseOf({ phase, isValid, hasErrors, plan }) {
  if (hasErrors) return ["The model has errors", "bad"];
  if (phase === "failed") return ["The solver has stopped", "bad"];
  if (phase === "explaining") return ["Looking for the cause", "bad"];
  if (phase === "stopping") return ["Stopping", "busy"];
  if (phase === "solving") return [isValid ? "Improving" : plan ? "Repairing" : "Planning", "busy"];
  if (!isValid) return [plan ? "No plan: this is the one before" : "No plan", "bad"];
  return [phase === "finished" ? "Finished" : "Plan saved", "good"];
}

function showPhase(text, tone) {
  if (one("#phase").textContent !== text) one("#phase").textContent = text;
  one("#phase").dataset.tone = tone;
}

function showSelection() {
  const bar = chosenBar(), { hasErrors } = link.view, { plant, batches } = link.drawing;
  const facts = bar && new Map(batches).get(bar.batch), isIdle = !bar || hasErrors || plant.isCyclic;
  for (const button of all("#selection [data-form]")) button.disabled = isIdle;
  one("#release").disabled = isIdle || !facts.isPinned;
  if (!bar) {
    const hint = "Drag a batch to pin it, or drag on a row to add a stop.";
    return one("#chosen").replaceChildren(plant.isCyclic ? "A cycle can be viewed and exported, but not replanned." : hint);
  }
  const size = `${facts.size.toLocaleString("en")} ${plant.quantityMeasure}`;
  one("#chosen").replaceChildren(make("b", {}, titleOf(bar)), ` ${bar.unit}, ${chart.moment(bar.start)}, ${size}`);
}

function showButtons(view, plant) {
  for (const action of ["undo", "redo"]) {
    Object.assign(one(`#${action}`), { disabled: !view[action], title: view[action] ?? "" });
  }
  for (const button of all("nav [data-form]")) button.disabled = view.hasErrors || plant.isCyclic;
  for (const button of all("[data-export]")) button.disabled = !view.isValid;
  one("#improve").disabled = view.hasErrors;
  one("#improve").textContent = isRunning(view) ? (view.isValid ? "Stop improving" : "Stop solving") : "Improve";
}

// The chart and the key figures come as HTML from the report's templates, which escape each name.
link.addEventListener("view", () => {
  const { view, drawing } = link;
  if (drawing !== drawn) {
    chart.replace(drawing.chart);
    if (drawing.figures) one("#figures").innerHTML = drawing.figures;
    for (const figure of all("#figures dd")) figure.title = figure.lastChild.textContent;
    document.title = one("#title").textContent = one("#title").title = drawing.plant.title;
    drawn = drawing;
  }
  showPhase(...phaseOf(view));
  showButtons(view, drawing.plant);
  showSelection();
  panel.show();
  say();
  Object.assign(document.body.dataset, { revision: view.revision, plan: view.plan, valid: view.isValid, phase: view.phase });
});

link.addEventListener("lost", ({ detail }) => {
  showPhase("No answer from the board", "bad");
  say(detail);
});

one("#gantt").addEventListener("focusin", ({ target }) => {
  if (!target.matches(".bar")) return;
  chosen = chart.barOf(target);
  showSelection();
});

one("#gantt").addEventListener("dblclick", ({ target, clientX }) => {
  if (!target.closest("#axis") || one("[data-form=now]").disabled) return;
  forms.open("now", null, gestures.snapped(chart.timeAt(clientX)));
});

for (const button of all("[data-form]")) button.onclick = () => forms.open(button.dataset.form, chosenBar());
for (const button of all("[data-closes]")) button.onclick = () => button.closest("dialog").close();
for (const button of all("[data-export]")) {
  button.onclick = () => make("a", { href: `export/${button.dataset.export}`, download: "" }).click();
}
one("#undo").onclick = one("#take-back").onclick = () => travel("undo");
one("#redo").onclick = () => travel("redo");
one("#release").onclick = () => act({ action: "release", batch: chosen.batch });
one("#improve").onclick = () => link.act({ action: isRunning(link.view) ? "halt" : "improve" });
one("#dismiss").onclick = () => tell({});
one("#help").onclick = () => one("#keys").showModal();

addEventListener("keydown", (event) => {
  if (event.defaultPrevented || event.altKey || event.target.closest?.("dialog, select, input")) return;
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey) {
    if (key !== "z" && key !== "y") return;
    travel(key === "y" || event.shiftKey ? "redo" : "undo");
  } else {
    const button = all("[data-key]").find((own) => own.dataset.key === key);
    if (!button) return;
    if (!event.repeat) button.click();
  }
  event.preventDefault();
});

link.follow();
