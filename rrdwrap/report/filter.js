// The filter box. It searches every incident, not only those on this page.
"use strict";

const MOST_SHOWN = 200;
const [form, box, found, results, everything] =
  ["filter", "words", "found", "results", "everything"].map((id) => document.getElementById(id));
let incidents = null;
let isLoading = false;

const isWords = (field) => !field.startsWith("graphs/");

// incidents.js calls this. It can be large, so it is loaded only when someone filters.
function showIncidents(entries) {
  incidents = entries.map((fields) => ({ fields, text: fields.filter(isWords).join(" ").toLowerCase() }));
  filter();
}

function load() {
  if (isLoading) return;
  isLoading = true;
  const script = document.createElement("script");
  script.src = "incidents.js";
  script.onerror = () => { found.textContent = "incidents.js could not be loaded."; };
  document.head.append(script);
}

function element(tag, className, textContent) {
  return Object.assign(document.createElement(tag), { className, textContent });
}

function item({ fields: [id, severity, title, detail, day, time, state, handling, thumbnail] }) {
  const row = element("li", severity, "");
  const summary = element("span", "summary", "");
  summary.append(
    element("span", "severity", severity),
    element("span", "when", `${day} ${time}`),
    element("span", "state", state),
  );
  row.append(
    summary,
    Object.assign(element("a", "", title), { href: `incidents/${id}.html` }),
    element("span", "detail", detail),
  );
  if (handling) row.append(element("span", "handling", handling));
  if (thumbnail) row.append(Object.assign(new Image(), { loading: "lazy", alt: "", src: thumbnail }));
  return row;
}

function filter() {
  const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
  everything.hidden = words.length > 0;
  results.hidden = words.length === 0;
  if (words.length === 0) {
    found.textContent = "";
  } else if (incidents === null) {
    found.textContent = "Searching…";
    load();
  } else {
    const matches = incidents.filter(({ text }) => words.every((word) => text.includes(word)));
    results.replaceChildren(...matches.slice(0, MOST_SHOWN).map(item));
    found.textContent = `${matches.length} of ${incidents.length} incidents match.` +
      (matches.length > MOST_SHOWN ? ` These are the first ${MOST_SHOWN}.` : "");
  }
}

form.hidden = false;
box.addEventListener("input", filter);
window.addEventListener("pageshow", filter);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  results.querySelector("a")?.focus();
});
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== box) {
    event.preventDefault();
    box.focus();
  }
});
