// Folded parts open when a link leads to them, and for printing.

function openTarget(hash) {
  const target = document.getElementById(hash.slice(1));
  if (!target) return;
  target.querySelector(":scope > details.whole")?.setAttribute("open", "");
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.scrollIntoView();
}
document.addEventListener("click", (event) => openTarget(event.target.closest?.("a[href^='#']")?.hash ?? ""));
addEventListener("hashchange", () => openTarget(location.hash));
openTarget(location.hash);

let openedForPrinting = [];
addEventListener("beforeprint", () => {
  openedForPrinting.push(...document.querySelectorAll("details:not([open])"));
  openedForPrinting.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => {
  openedForPrinting.forEach((fold) => (fold.open = false));
  openedForPrinting = [];
});
