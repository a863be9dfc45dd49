"use strict";
const LINE_WIDTH = 56, POLL_MS = 1500, LATE_MS = 400, TYPING_MS = 60, TIMEOUT_MS = 10000;
const byId = (id) => document.getElementById(id);
const hues = new Map();
let pending = null;  // the requests that are under way
let version = null;  // of the model and overrides that gave what is shown; null if it is to be asked again
let rendered = "", typing = 0;

// Strings become text nodes here, and nothing is ever parsed as markup.
function element(name, ...children) {
  const [tag, ...classes] = name.split("."), made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children.filter((child) => child));
  return made;
}

// The server puts a query's own words between backticks.
const worded = (text) => text.split(/`([^`]+)`/).map((part, n) => (n % 2 ? element("q", part) : part));
const versionOf = (health) => health.checksum + (health.overrides ?? "");
const count = (number) => `${number.toLocaleString("en")} product${number === 1 ? "" : "s"}`;

function button(label, action) {
  const made = element("button", label);
  made.type = "button";
  made.addEventListener("click", action);
  return made;
}

async function get(route, parameters, signal) {
  const token = byId("token").value.trim();
  if (/[^!-~]/.test(token)) throw new Error("A token has only Latin letters, digits and signs.");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const timed = AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]);
  const url = `${route}?${new URLSearchParams(parameters)}`;
  const response = await fetch(url, { headers, signal: timed, cache: "no-store" })
    .catch(() => { throw new Error("The server did not answer. This page keeps trying."); });
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  if (typeof answer?.error !== "string" || ![400, 401, 413, 422, 500].includes(response.status)) {
    throw new Error(`A proxy answered in place of the server, with status ${response.status}. This page keeps trying.`);
  }
  if (response.status === 401 && byId("login").hidden) {
    byId("login").hidden = false;
    byId("token").focus();
  }
  const cause = response.status === 401 ? (token ? "That token is wrong." : "Enter the token first.")
    : `The server refused: ${answer.error}.`;
  throw Object.assign(new Error(cause), { isFinal: response.status < 500 });
}

function showMarks({ text = "", spans = [], marks = spans }) {
  // Offsets count code points, where a JavaScript string counts UTF-16 units.
  const points = Array.from(text), parts = [];
  let done = 0;
  for (const { start, end, label, kind = "slot" } of marks) {
    // Steps of the golden angle keep the colours of any number of labels apart.
    if (!hues.has(label)) hues.set(label, 210 + 137.5 * hues.size);
    const words = element("span", points.slice(start, end).join(""));
    const mark = element(`mark.${kind}`, words, element("small", label));
    mark.style.setProperty("--hue", hues.get(label));
    parts.push(points.slice(done, start).join(""), mark);
    done = end;
  }
  byId("spans").replaceChildren(...parts, points.slice(done).join(""));
}

function showProducts(id, results) {
  const relaxed = results.relaxed.length ? `, not all with: ${results.relaxed.join(", ")}` : "";
  byId(`${id}-total`).textContent = count(results.total) + relaxed;
  byId(id).replaceChildren(...results.hits.map((hit) => {
    const why = button(hit.id, () => { byId("product").value = hit.id; byId("product").focus(); update(); });
    why.setAttribute("aria-label", `Explain ${hit.id}`);
    return element("li", element("bdi", hit.title), " ", why);
  }));
}

function remedy(override) {
  if (!override) return null;
  const text = element("pre", override);
  const copy = button("Copy", () => {
    getSelection().selectAllChildren(text);
    // Browsers give the clipboard only to secure pages.
    const copied = navigator.clipboard?.writeText(override) ?? Promise.reject();
    copied.then(() => "Copied", () => "Selected: press Ctrl+C").then((label) => { copy.textContent = label; });
  });
  return element("details", element("summary", "Wrong? Add this to overrides.yaml"), text, copy);
}

function showReasons({ overrides = [], corrections = [], conditions = [], sort }) {
  byId("reasons").replaceChildren(
    ...overrides.map((o) => element("li", `By the override on line ${o.line}, `, ...worded(`\`${o.text}\` ${o.effect}.`))),
    ...corrections.map((c) => element("li", ...worded(`\`${c.typed}\` is read as \`${c.read}\`.`), remedy(c.override))),
    ...(sort ? [element("li.required", `The products are sorted by ${sort}. Their scores only break ties.`)] : []),
    ...conditions.map((c) => element(
      `li.${c.fate}`, element("b", c.condition), ", from ", element("q", c.text), `, is ${c.fate}: ${c.reason}.`,
      element("p.note", `Probability ${c.probability.toFixed(2)}; `, ...worded(c.evidence.join("; ")), "."),
      remedy(c.override),
    )),
  );
}

function showRows(id, rows) {
  const cells = rows.map((row) => row.map((text) => element("td", ...worded(text))));
  byId(id).tBodies[0].replaceChildren(...cells.map((row) => element("tr", ...row)));
}

function showProduct(product, fault) {
  const lines = fault ? [fault] : [];
  if (product) {
    const cells = Object.entries(product.cells).map(([field, values]) => `${field}: ${values.join(", ") || "empty"}`);
    lines.push(`${product.title} (${cells.join("; ")})`);
    lines.push(...product.removed_by.map((step) => `It was removed, since it fails the step: ${step}.`));
    if (product.rival) lines.push(`Its rank is ${product.rank ?? "beyond 10,000"}. The rival is ${product.rival.id}, at rank ${product.rival.rank}.`);
  }
  byId("standing").replaceChildren(...lines.map((line) => element("p", ...worded(line))));
  const parts = product?.parts ?? [];
  byId("parts").hidden = !parts.length;
  showRows("parts", parts.map((p) => [p.part, p.score.toFixed(2), p.rival.toFixed(2)]));
}

// JSON with each short part on one line.
function formatted(value, indent = "", name = "") {
  const flat = JSON.stringify(value, null, 1).replace(/,\n */g, ", ").replace(/\n */g, "");
  const start = indent + name;
  if (typeof value !== "object" || (start + flat).length <= LINE_WIDTH) return start + flat;
  const isList = Array.isArray(value), inner = indent + "  ";
  const lines = Object.entries(value).map(
    ([key, part]) => formatted(part, inner, isList ? "" : `${JSON.stringify(key)}: `));
  return `${start}${isList ? "[" : "{"}\n${lines.join(",\n")}\n${indent}${isList ? "]" : "}"}`;
}

function asSql({ where, order_by, parameters, keywords }) {
  const lines = [`WHERE ${where}`, order_by && `ORDER BY ${order_by}`];
  lines.push(parameters.length && `-- parameters: ${parameters.join(", ")}`, keywords && `-- keywords: ${keywords}`);
  return lines.filter((line) => line).join("\n");
}

function show(found, request, fault) {
  // What has not changed keeps its focus and its open parts.
  const all = JSON.stringify([found, request, fault]);
  if (all === rendered) return;
  rendered = all;
  const hasQuery = Boolean(found.text?.trim());
  showMarks(found);
  showReasons(found);
  byId("answer").hidden = !hasQuery;
  for (const part of document.querySelectorAll(".searched")) part.hidden = !found.results;
  if (found.results) {
    showProducts("ours", found.results);
    showProducts("plain", found.plain_bm25);
    const relaxed = found.relaxed.map((s) => [`relaxed: ${s.step}`, `would be ${s.products.toLocaleString("en")}`]);
    showRows("steps", [...found.steps.map((s) => [s.step, s.products.toLocaleString("en")]), ...relaxed]);
    showProduct(found.product, fault);
  }
  byId("engine").textContent = request.where ? asSql(request) : formatted(request);
  // Buttons that stay keep the focus.
  if (found.examples && found.examples.join("") !== byId("examples").textContent) {
    byId("examples").replaceChildren(
      ...found.examples.map((text) => button(text, () => { byId("query").value = text; update(); })));
  }
}

function keepInUrl(parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value);
  try {
    history.replaceState(null, "", given.length ? `?${new URLSearchParams(given)}` : location.pathname);
  } catch { /* Some browsers allow only so many changes a minute. */ }
}

async function update() {
  // A slow answer to an earlier keystroke must not replace a later one.
  pending?.abort();
  const own = (pending = new AbortController()), { signal } = own;
  const q = byId("query").value, product = byId("product").value.trim();
  const [route, name, engine] = byId("format").value.split(" ");
  const late = setTimeout(() => signal.aborted || setWaiting(true), LATE_MS);
  const refusal = (error) => { if (error.isFinal) return { error: error.message }; throw error; };
  keepInUrl({ q, product });
  let answered = null;
  try {
    answered = versionOf(await get("health", {}, signal));
    const [found, request, about] = await Promise.all([
      get("explain", { q }, signal),
      get(route, { q, [name]: engine }, signal).catch(refusal),
      product ? get("explain", { q, product }, signal).catch(refusal) : {},
    ]);
    if (signal.aborted) return;
    show({ ...found, product: about.product }, request, about.error);
    byId("model").textContent = `model ${found.version.slice(0, 12)}`;
    answered = found.stale ? null : found.version;
    setError(found.stale ? `The last good files are in use. ${found.stale}` : "");
  } catch (error) {
    if (signal.aborted) return;
    show({}, {});
    setError(error.message);
    if (!error.isFinal) answered = null;
  } finally {
    clearTimeout(late);
  }
  [version, pending] = [answered, null];
  setWaiting(false);
}

// A screen reader repeats an alert whenever its text is set.
function setError(text) {
  if (byId("error").textContent !== text) byId("error").textContent = text;
}

function setWaiting(isWaiting) {
  byId("waiting").textContent = isWaiting ? "Waiting for the server. What is shown may be out of date." : "";
  byId("output").setAttribute("aria-busy", isWaiting);
}

// Ask again once the server is back, or has another model or other overrides.
async function watch() {
  if (!pending && !document.hidden) {
    const late = setTimeout(() => setWaiting(true), POLL_MS);
    const health = await get("health", {}, new AbortController().signal).catch(() => undefined);
    clearTimeout(late);
    if (!pending) {
      if (health && !health.stale && versionOf(health) === version) setWaiting(false);
      else await update();
    }
  }
  setTimeout(watch, POLL_MS);
}

const linked = new URLSearchParams(location.search);
[byId("query").value, byId("product").value] = [linked.get("q") ?? "", linked.get("product") ?? ""];
for (const id of ["token", "query", "product", "format"]) {
  byId(id).addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(update, TYPING_MS);
  });
}
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  byId("query").focus();
});
update().then(watch);
