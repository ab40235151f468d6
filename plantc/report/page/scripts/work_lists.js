// Narrows the work lists to a unit or a day, and prints them without the rest of the page.
{
  const section = document.getElementById("work");
  const [unit, day] = section.querySelectorAll("select"), lists = section.querySelectorAll("details");
  const narrow = () => {
    for (const list of lists) {
      const shifts = [...list.querySelectorAll("table")];
      for (const shift of shifts) shift.hidden = day.value !== "" && shift.dataset.day !== day.value;
      list.hidden = (unit.value !== "" && list.dataset.unit !== unit.value) || shifts.every((shift) => shift.hidden);
      list.open = unit.value !== "" || day.value !== "";
    }
  };
  section.addEventListener("change", narrow);
  document.getElementById("print-work").addEventListener("click", () => {
    const closed = [...lists].filter((list) => !list.open);
    for (const list of closed) list.open = true;
    document.body.classList.add("prints-work");
    addEventListener("afterprint", () => {
      for (const list of closed) list.open = false;
      document.body.classList.remove("prints-work");
    }, { once: true });
    print();
  });
  section.querySelector(".controls").hidden = false;
}
