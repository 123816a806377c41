// The address holds all the state. Each change writes it there, and asks the server for the parts that depend on it.

const $ = (id) => document.getElementById(id);
const form = $("form"), main = document.querySelector("main"), fields = [...form.querySelectorAll("[data-name]")];
const NOT_THE_PLAN = ["pin", "find", "year", "sort", "page", "asset"];
const state = () => new URLSearchParams(location.search);
let lastEdited = "", wanted = new Set(), working = false, timer;
// How long to wait for another keystroke, in milliseconds. The slower the answers, the more a wasted one costs.
let patience = 100;

// Each key of `changes` gets that value or those values, and nothing else.
function remember(changes, query = state()) {
  for (const [key, values] of Object.entries(changes)) {
    query.delete(key);
    for (const value of [values].flat()) if (value) query.append(key, value);
  }
  history.replaceState(null, "", `?${query}`);
  $("download").search = query;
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

// A fault of the plan as a whole is shown at the field whose change brought it about.
function showFaults(faults = {}) {
  const culprit = fields.find((field) => field.dataset.name === lastEdited && !field.hidden);
  for (const field of fields) {
    const message = faults[field.dataset.name] ?? (field === culprit && faults[""] || "");
    field.querySelector(".fault").textContent = message;
    field.querySelector("[aria-describedby]").setAttribute("aria-invalid", Boolean(message));
    for (let fold = field; message && (fold = fold.parentElement.closest("details")); ) fold.open = true;
  }
  $("trouble").textContent = culprit ? "" : faults[""] ?? "";
}

async function ask(part, options) {
  try {
    const response = await fetch(`${part}${location.search}`, options);
    if (response.ok) return await response.json();
    return { faults: { "": `gridage could not answer. ${await response.text()}` } };
  } catch {
    lastEdited = "";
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
    const began = performance.now(), { html, status, faults } = await ask(part);
    if (part === "answer") patience = Math.min(Math.max((performance.now() - began) / 6, 100), 400);
    if (wanted.has("answer")) continue;
    showFaults(faults);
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
  if (faults) return remember({ asset: "" }), ($("trouble").textContent = Object.values(faults)[0]);
  $("card").innerHTML = html;
  if (!$("card").open) $("card").showModal();
  fitTables();
}

form.addEventListener("input", ({ target }) => {
  if (target === $("start")) return;
  if (target === $("slider")) form.elements.budget.value = Number((10 ** target.value).toPrecision(2)).toLocaleString("en");
  else if (target.name === "budget") placeSlider();
  lastEdited = target.closest("[data-name]").dataset.name;
  $("saved").textContent = "";
  showFieldsThatCount();
  remember({ ...Object.fromEntries(NOT_THE_PLAN.map((key) => [key, state().getAll(key)])), page: "" }, typed());
  soon("answer", "plan");
});

$("filters").addEventListener("input", ({ target }) => {
  remember({ [target.name]: target.value, page: "" });
  soon("plan");
});

$("load").addEventListener("click", () => switchTo($("start").value));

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

$("card").addEventListener("close", () => remember({ asset: "" }));
$("card").addEventListener("click", ({ target, offsetX, offsetY }) => {
  if (target === $("card") && (offsetX < 0 || offsetY < 0 || offsetX > target.offsetWidth || offsetY > target.offsetHeight)) target.close();
});
for (const each of [form, $("filters")]) each.addEventListener("submit", (event) => event.preventDefault());

showFieldsThatCount();
for (const fold of form.querySelectorAll("details.set")) fold.open = true;
placeSlider();
remember({});
refresh("answer", "plan").then(() => state().has("asset") && openAsset(state().get("asset")));
