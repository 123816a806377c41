// The address holds all the state. Each change writes it there, and asks the server for the parts that depend on it.

const $ = (id) => document.getElementById(id);
const form = $("form"), main = document.querySelector("main"), fields = [...form.querySelectorAll("[data-name]")];
const NOT_THE_PLAN = ["pin", "find", "year", "sort", "page", "feeder", "asset"];
const state = () => new URLSearchParams(location.search);
// Every request names the run that the page was opened on, so that no figure of a later run is mixed in.
const RUN = document.body.dataset.run, SECONDS_BETWEEN_LOOKS = 5;
const ofThisRun = () => `${location.search}&run=${encodeURIComponent(RUN)}`;
let wanted = new Set(), working = false, timer;
// How long to wait for another keystroke, in milliseconds. The slower the answers, the more a wasted one costs.
let patience = 100;

// Each key of `changes` gets that value or those values, and nothing else.
function remember(changes, query = state()) {
  for (const [key, values] of Object.entries(changes)) {
    query.delete(key);
    for (const value of [values].flat()) if (value) query.append(key, value);
  }
  history.replaceState(null, "", `?${query}`);
  $("download").search = ofThisRun();
}

function typed() {
  return new URLSearchParams([...new FormData(form)].filter(([, value]) => value.trim()));
}

function showFieldsThatCount() {
  for (const field of fields.filter((each) => each.dataset.when)) {
    const conditions = Object.entries(JSON.parse(field.dataset.when));
    field.hidden = !conditions.every(([name, values]) => values.includes(form.elements[name].value));
    for (const control of field.querySelectorAll("[name]")) control.disabled = field.hidden;
  }
  const set = typed();
  for (const fold of form.querySelectorAll("details")) {
    const own = [...fold.querySelectorAll("[data-name]")];
    fold.hidden = own.every((field) => field.hidden);
    fold.classList.toggle("set", own.some((field) => set.has(field.dataset.name)));
  }
}

function reveal(field) {
  for (let fold = field; (fold = fold.parentElement.closest("details")); ) fold.open = true;
  field.scrollIntoView({ block: "nearest" });
}

// Each message stands at its field, and again above the answer, since the field may be out of view.
function showFaults(faults = {}, cautions) {
  const lines = faults[""] ? [Object.assign(document.createElement("p"), { textContent: faults[""] })] : [];
  for (const field of fields) {
    const message = faults[field.dataset.name] ?? "", isNew = message !== field.querySelector(".fault").textContent;
    field.querySelector(".fault").textContent = message;
    field.querySelector("[aria-describedby]").setAttribute("aria-invalid", Boolean(message));
    if (cautions && field.querySelector(".caution")) field.querySelector(".caution").textContent = cautions[field.dataset.name] ?? "";
    const isElsewhere = form.contains(document.activeElement) && !field.contains(document.activeElement);
    if ((message && isNew && !isElsewhere) || (cautions?.[field.dataset.name] && field.contains(document.activeElement))) reveal(field);
    if (!message || field.dataset.name === "name") continue;
    const fold = field.closest("details")?.querySelector("summary").textContent;
    const label = [fold, field.querySelector("label, legend").textContent].filter(Boolean).join(" › ");
    const link = Object.assign(document.createElement("button"), { type: "button", className: "link", textContent: label });
    link.addEventListener("click", () => (reveal(field), field.querySelector("[name]").focus()));
    lines.push(document.createElement("p"));
    lines.at(-1).append(link, `: ${message}`);
  }
  $("trouble").replaceChildren(...lines);
}

function showNewer(latest) {
  if (!latest || latest === ($("newer").dataset.run ?? RUN)) return;
  $("newer").dataset.run = latest;
  const link = Object.assign(document.createElement("button"), { type: "button", className: "link", textContent: "Switch to it" });
  link.addEventListener("click", () => location.reload());
  $("newer").replaceChildren(`A newer run is published: ${latest}. This page still shows run ${RUN}. `, link);
}

async function ask(part, options) {
  try {
    const response = await fetch(`${part}${ofThisRun()}`, options);
    if (!response.ok) return { faults: { "": `gridage could not answer. ${await response.text()}` } };
    const answer = await response.json();
    showNewer(answer.latest);
    return answer;
  } catch {
    return { faults: { "": "gridage has stopped. Start it again with “gridage explore”, and reload this page." } };
  }
}

// One request is under way at a time, so that a burst of changes costs one more and not a queue.
async function refresh(...parts) {
  parts.forEach((part) => wanted.add(part));
  if (working) return;
  working = true;
  main.setAttribute("aria-busy", true);
  while (wanted.size) {
    const part = wanted.has("answer") ? "answer" : "plan";
    wanted.delete(part);
    const began = performance.now(), { html, status, faults, cautions } = await ask(part);
    if (part === "answer") patience = Math.min(Math.max((performance.now() - began) / 6, 100), 400);
    if (wanted.has("answer")) continue;
    showFaults(faults, cautions);
    main.classList.toggle("stale", Boolean(faults));
    if (faults || status) $("status").textContent = faults ? Object.values(faults)[0] : status;
    if (faults) break;
    const focused = document.activeElement.id;
    $(part).innerHTML = html;
    if (focused && document.activeElement === document.body) $(focused)?.focus({ preventScroll: true });
    fitTables();
  }
  wanted.clear();
  working = false;
  main.setAttribute("aria-busy", false);
}

function soon(...parts) {
  parts.forEach((part) => wanted.add(part));
  main.setAttribute("aria-busy", true);
  clearTimeout(timer);
  timer = setTimeout(refresh, patience);
}

// The slider runs from a tenth to ten times the budget that was last typed.
function placeSlider() {
  const [, digits, unit] = form.elements.budget.value.toLowerCase().replace(/[, ]/g, "").match(/^([\d.e]*)(.?)/);
  const power = Math.log10(digits * ({ k: 1e3, t: 1e3, m: 1e6, b: 1e9 }[unit] ?? 1) || 1e6);
  Object.assign($("slider"), { min: power - 1, max: power + 1 }).value = power;
}

function switchTo(query) {
  const next = new URLSearchParams(query);
  for (const pin of state().getAll("pin")) next.append("pin", pin);
  location.search = next;
}

async function openAsset(key) {
  remember({ asset: key });
  const { html, faults } = await ask("asset");
  if (faults) return remember({ asset: "" }), showFaults(faults);
  $("card").innerHTML = html;
  if (!$("card").open) $("card").showModal();
  fitTables();
}

form.addEventListener("input", ({ target }) => {
  if (target === $("start")) return;
  if (target !== $("name")) $("start").value = "";
  if (target === $("slider")) form.elements.budget.value = Number((10 ** target.value).toPrecision(2)).toLocaleString("en");
  else if (target.name === "budget") placeSlider();
  $("saved").textContent = "";
  showFieldsThatCount();
  remember({ ...Object.fromEntries(NOT_THE_PLAN.map((key) => [key, state().getAll(key)])), page: "" }, typed());
  soon("answer", "plan");
});

$("filters").addEventListener("input", ({ target }) => {
  remember({ [target.name]: target.value, page: "" });
  soon("plan");
});

$("load").addEventListener("click", () => $("start").value && switchTo($("start").value));

$("pin").addEventListener("click", () => {
  const pins = state().getAll("pin"), query = typed();
  const names = pins.map((pin) => new URLSearchParams(pin).get("name"));
  if (main.classList.contains("stale")) return ($("saved").textContent = "Correct the plan before you pin it.");
  if (pins.length >= form.dataset.mostPins) return ($("saved").textContent = `The chart has room for ${pins.length} pins. Unpin one first.`);
  for (let number = 1; !query.get("name") || names.includes(query.get("name")); number++) query.set("name", `${$("name").value.trim() || "Try"} ${number}`);
  $("name").value = "";
  $("saved").textContent = `“${query.get("name")}” is pinned. Now change something.`;
  remember({ pin: [...pins, query.toString()], name: "" });
  refresh("answer");
});

$("save").addEventListener("click", async () => {
  const { status, faults } = await ask("save", { method: "POST" });
  showFaults(faults);
  $("saved").textContent = status ?? "";
  if (status) $("start").add(new Option($("name").value, [...typed()].filter(([key]) => key !== "name").map((pair) => new URLSearchParams([pair])).join("&")));
  if (faults?.name) $("name").focus();
});

// On main and not on the document, so that the report's script does not sort the plan's one page by itself.
main.addEventListener("click", (event) => {
  const inPlan = event.target.closest("#plan th");
  if (inPlan) event.stopPropagation();
  const { sort, page, asset, open, unpin } = (inPlan?.querySelector("button") ?? event.target).dataset;
  if (sort || page) remember(sort ? { sort, page: "" } : { page }), refresh("plan");
  if (unpin) remember({ pin: state().getAll("pin").filter((pin) => pin !== unpin) }), refresh("answer"), $("pin").focus({ preventScroll: true });
  if (asset) openAsset(asset);
  if (open) switchTo(open);
});

document.addEventListener("click", async ({ target }) => {
  const { feeder } = target.dataset ?? {};
  if (feeder === undefined) return;
  $("card").close();
  $("filters").elements.feeder.value = feeder;
  $("filters").elements.find.value = "";
  remember({ feeder, find: "", page: "" });
  await refresh("plan");
  ($("map") ?? $("work")).scrollIntoView({ block: "nearest" });
});

$("card").addEventListener("close", () => remember({ asset: "" }));
$("card").addEventListener("click", ({ target, offsetX, offsetY }) => {
  if (target === $("card") && (offsetX < 0 || offsetY < 0 || offsetX > target.offsetWidth || offsetY > target.offsetHeight)) target.close();
});
for (const each of [form, $("filters")]) each.addEventListener("submit", (event) => event.preventDefault());

showFieldsThatCount();
for (const fold of form.querySelectorAll("details.set")) fold.open = true;
placeSlider();
// A budget for a year that has since become the first has moved to the first year's field.
const passed = [...state().keys()].filter((key) => /^budget\.\d{4}$/.test(key) && key.slice(-4) <= form.dataset.firstYear);
remember(passed.length ? { ...Object.fromEntries(passed.map((key) => [key, ""])), budget: form.elements.budget.value } : {});
setInterval(() => document.hidden || ask("latest"), 1000 * SECONDS_BETWEEN_LOOKS);
refresh("answer", "plan").then(() => state().has("asset") && openAsset(state().get("asset")));
