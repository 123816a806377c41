"use strict";
// The page is whole without this script. This part shows a chart's values under the pointer.

function element(tag, className, text = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.textContent = text;
  return made;
}

function hideReadings() {
  document.querySelectorAll(".tip, .rule").forEach((shown) => shown.remove());
}

function showReading(plot, labels, [place, title, values]) {
  hideReadings();
  const keys = [...plot.closest("figure").querySelectorAll(".legend li")];
  const tip = element("div", "tip");
  tip.setAttribute("role", "status");
  tip.append(element("strong", "", title));
  labels.forEach((label, index) => {
    if (!values[index]) return;
    const key = keys.find((each) => each.textContent === label);
    const swatch = key ? key.firstElementChild.cloneNode(true) : element("i", "");
    tip.append(swatch, element("span", "", label), element("b", "", values[index]));
  });
  const rule = element("div", "rule");
  rule.style.left = `${place}%`;
  plot.append(rule, tip);

  const box = plot.getBoundingClientRect();
  const at = box.left + (box.width * place) / 100;
  const wanted = place > 50 ? at - tip.offsetWidth - 12 : at + 12;
  const furthest = document.documentElement.clientWidth - tip.offsetWidth - 6;
  tip.style.left = `${Math.max(6, Math.min(wanted, furthest)) - box.left}px`;
}

const parsedReadings = new WeakMap();

// The plot that an event is in, with its labels, its stops and the stop that is shown.
function readingsAt(event) {
  const plot = event.target.closest?.("[data-readings]");
  if (!plot) return null;
  if (!parsedReadings.has(plot)) {
    const { labels, stops } = JSON.parse(plot.dataset.readings);
    parsedReadings.set(plot, { plot, labels, stops, current: stops.length - 1 });
  }
  const found = parsedReadings.get(plot);
  return found.stops.length ? found : null;
}

function point(event) {
  const found = readingsAt(event);
  if (!found) return hideReadings();
  const box = found.plot.getBoundingClientRect();
  const distances = found.stops.map(([place]) => Math.abs(box.left + (box.width * place) / 100 - event.clientX));
  found.current = distances.indexOf(Math.min(...distances));
  showReading(found.plot, found.labels, found.stops[found.current]);
}
document.addEventListener("pointermove", point);
document.addEventListener("pointerdown", point);

document.addEventListener("keydown", (event) => {
  const found = readingsAt(event);
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Escape" || event.key === "Tab") hideReadings();
  if (!found || !step) return;
  event.preventDefault();
  found.current = Math.max(0, Math.min(found.current + step, found.stops.length - 1));
  showReading(found.plot, found.labels, found.stops[found.current]);
});

// Pointing at an entry of a legend fades the other series, which sorts out bands that overlap.
document.addEventListener("pointerover", (event) => {
  document.querySelectorAll(".faded").forEach((mark) => mark.classList.remove("faded"));
  const key = event.target.closest?.(".legend [data-look]");
  for (const mark of key?.closest("figure").querySelectorAll(".plot > svg > g:not(.x, .y), .end") ?? []) {
    mark.classList.toggle("faded", !mark.classList.contains(key.dataset.look.split(" ")[0]));
  }
});
