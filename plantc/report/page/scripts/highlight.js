// Highlights the bars of a batch, a lot, a process, a family, a material or an order.

// The key of a name, as `highlighting.py` makes it.
function keyOf(kind, name) {
  const bytes = [...new TextEncoder().encode(name)];
  return kind[0] + bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

const barsWith = (key) => [...byId("rows").querySelectorAll(`[data-keys~="${key}"]`)];

// Marks the bars with a key, and the controls that stand for it. An empty key clears all.
function light(key) {
  const rows = byId("rows");
  for (const bar of rows.querySelectorAll(".lit")) bar.classList.remove("lit");
  for (const bar of barsWith(key)) bar.classList.add("lit");
  rows.classList.toggle("highlighting", key !== "");
  for (const chooser of [byId("product"), byId("order")]) {
    chooser.value = chooser.querySelector(`[value="${key}"]`) ? key : "";
  }
  for (const button of document.querySelectorAll("[data-highlight][aria-pressed]")) button.ariaPressed = null;
  for (const button of document.querySelectorAll(`[data-highlight="${key}"]`)) button.ariaPressed = true;
}
