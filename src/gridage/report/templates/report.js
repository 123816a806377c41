"use strict";
// The page is whole without this script. It adds values under the pointer, and opens folds for printing.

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

for (const plot of document.querySelectorAll("[data-readings]")) {
  const { labels, stops } = JSON.parse(plot.dataset.readings);
  if (!stops.length) continue;
  let current = stops.length - 1;
  const point = (event) => {
    const box = plot.getBoundingClientRect();
    const distances = stops.map(([place]) => Math.abs(box.left + (box.width * place) / 100 - event.clientX));
    current = distances.indexOf(Math.min(...distances));
    showReading(plot, labels, stops[current]);
  };
  plot.addEventListener("pointermove", point);
  plot.addEventListener("pointerdown", point);
  plot.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hideReadings());
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return event.key === "Escape" || event.key === "Tab" ? hideReadings() : undefined;
    event.preventDefault();
    current = Math.max(0, Math.min(current + step, stops.length - 1));
    showReading(plot, labels, stops[current]);
  });
}
document.addEventListener("pointerdown", (event) => event.target.closest("[data-readings]") || hideReadings());

// Pointing at an entry of a legend fades the other series, which sorts out bands that overlap.
for (const key of document.querySelectorAll(".legend [data-look]")) {
  const marks = key.closest("figure").querySelectorAll(".plot > svg > g:not(.x, .y), .end");
  const own = key.dataset.look.split(" ")[0];
  const fade = (on) => marks.forEach((mark) => mark.classList.toggle("faded", on && !mark.classList.contains(own)));
  key.addEventListener("pointerenter", () => fade(true));
  key.addEventListener("pointerleave", () => fade(false));
}

let openedForPrinting = [];
addEventListener("beforeprint", () => {
  openedForPrinting.push(...document.querySelectorAll("details:not([open])"));
  openedForPrinting.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => {
  openedForPrinting.forEach((fold) => (fold.open = false));
  openedForPrinting = [];
});
