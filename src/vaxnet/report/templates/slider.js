const values = JSON.parse(document.getElementById("slider").dataset.values);
const slider = document.getElementById("doses");
const NONE = [0, 0, "none", "0"];
const dots = Object.entries(values.dots).flatMap(([kind, people]) => {
  const shapes = document.querySelectorAll(`#network-${kind} :is(path, use):not(defs *)`);
  return people.map(([priority, dose], place) => ({ shape: shapes[place], priority, dose }));
});

// The dose and the cost of a row of the list, as numbers and in words.
function given(place) {
  return place < values.stops[slider.value].last && values.rows[place][0] ? values.rows[place] : NONE;
}

function when(place) {
  return given(place)[0] && values.timed ? values.days[place] : Array(values.timed).fill("");
}

// The same as a piece of CSV.
function cells(place) {
  return given(place)[0] && values.timed ? [values.cells[place]] : when(place);
}

function move() {
  const stop = values.stops[slider.value];
  for (const figure of document.querySelectorAll(".readout dd")) {
    figure.textContent = stop[figure.id.replace("now-", "")];
  }
  slider.setAttribute("aria-valuetext", `${stop.doses} doses`);
  document.getElementById("slider").classList.toggle("moved", Number(slider.value) !== values.at);
  rows.forEach((row, place) => {
    const [dose, cost, ...words] = given(place);
    row.classList.toggle("undosed", dose === 0);
    [dose, cost].forEach((value, part) => {
      row.cells[2 + part].dataset.value = value;
      row.cells[2 + part].textContent = words[part];
    });
    when(place).forEach((value, part) => (row.cells[4 + part].textContent = value));
  });
  for (const { shape, priority, dose } of dots) {
    shape.dataset.dose = priority > stop.last || dose === 0 ? "none" : dose < 1 ? "partial" : "full";
  }
}

slider.addEventListener("input", move);
document.getElementById("reset").addEventListener("click", () => {
  slider.value = values.at;
  move();
});
offer(({ header, rows: parts }) => {
  const lines = parts.map(([id, ...rest], place) =>
    [id, ...given(place).slice(0, 2), place + 1, ...cells(place), ...rest].join(","));
  return [header, ...lines, ""].join("\n");
});
move();
