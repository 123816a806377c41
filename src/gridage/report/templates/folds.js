// Folded parts open when a link leads to them, and for printing.

document.addEventListener("click", (event) => {
  const name = event.target.closest?.("a[href^='#']")?.hash.slice(1);
  const target = name && document.getElementById(name);
  if (target) target.querySelector(":scope > details.whole")?.setAttribute("open", "");
});

let openedForPrinting = [];
addEventListener("beforeprint", () => {
  openedForPrinting.push(...document.querySelectorAll("details:not([open])"));
  openedForPrinting.forEach((fold) => (fold.open = true));
});
addEventListener("afterprint", () => {
  openedForPrinting.forEach((fold) => (fold.open = false));
  openedForPrinting = [];
});
