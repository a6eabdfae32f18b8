// The parts from which the view of the user's data is built. Every text is inserted as text, never as markup.

// Children may be nested in lists, and those that are false, null or empty are left out.
const present = (children) => children.flat(Infinity).filter(Boolean);
const element = (tag, properties, ...children) => make(tag, properties, ...present(children));
const button = (text, onclick, more) => element("button", { type: "button", onclick, ...more }, text);
const paragraph = (className, ...children) => element("p", { className }, children);
const badge = (kind, text) => element("span", { className: `badge ${kind}` }, text);
const bullets = (lines, className = "") => lines.length > 0 && element("ul", { className }, lines.map((line) => element("li", {}, line)));
const folded = (title, ...children) => element("details", {}, element("summary", {}, title), children);
const warnings = (lines) => lines.map((line) => paragraph("warning", `Warning: ${line}`));
const options = (pairs, chosen) => pairs.map(([value, label]) => new Option(label, value, false, value === chosen));
const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

// Gives `parent` these children, but keeps each node that is already there. So the focus, a half-typed text, an open
// menu and an unfolded section all survive an answer from the server.
function update(parent, ...children) {
  const spare = [...parent.childNodes];
  const nodes = present(children).map((child) => {
    const fresh = typeof child === "string" ? new Text(child) : child;
    const place = spare.findIndex((old) => ["nodeName", "id", "className"].every((key) => old[key] === fresh[key]));
    return place < 0 ? fresh : imitate(spare.splice(place, 1)[0], fresh);
  });
  for (const node of spare) node.remove();
  nodes.forEach((node, k) => parent.childNodes[k] === node || parent.insertBefore(node, parent.childNodes[k] ?? null));
}

function imitate(old, fresh) {
  if (old instanceof Text) return old.data === fresh.data ? old : Object.assign(old, { data: fresh.data });
  for (const { name } of [...old.attributes]) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const { value, onclick, onchange } = fresh;
  update(Object.assign(old, { onclick, onchange }), [...fresh.childNodes]);
  if (old.matches("select, input:not(:focus)")) old.value = value;
  return old;
}

function table(label, headers, rows, className = "") {
  const head = element("thead", {}, element("tr", {}, headers.map((header) => element("th", { scope: "col" }, header))));
  const body = element("tbody", {}, rows.map((row) => element("tr", {}, row.map((entry) => element("td", {}, entry)))));
  return element("div", { className: "table" }, element("table", { className, ariaLabel: label }, head, body));
}

const number = (value, digits = 3) => value === null ? "–" : rounded(value, digits).replace(/^-/, "−");
const figures = (text) => element("span", { className: "figures" }, text);

function picture(src, alt) {
  function enlarge() {
    update($("enlarged-picture"), element("img", { src, alt }));
    $("enlarged").showModal();
  }
  return element("figure", {}, element("img", { src, alt, onclick: enlarge }), button("Enlarge", enlarge, { ariaLabel: `Enlarge: ${alt}` }));
}

const DOWNLOADS = {
  "figure.pdf": "Figure (PDF)",
  "figure.svg": "Figure (SVG)",
  "figure.png": "Figure (PNG)",
  "table.csv": "Table (CSV)",
  "methods.txt": "Methods paragraph",
  "command.sh": "Command that repeats this",
};

// What every result ends with. `step` is "contrast" or "explain".
function methodsAndDownloads(step, result, body) {
  const faults = $(`${step}-download-faults`);
  async function save(name) {
    try {
      saveFile(await (await send(`save/${step}/${name}`, JSON.stringify(body))).blob(), `${result.simulated ? "simulated_" : ""}${step}_${name}`);
      update(faults);
    } catch (error) {
      if (!error.gone) update(faults, paragraph("fault", error.message));
    }
  }
  const buttons = Object.entries(DOWNLOADS).map(([name, text]) => button(text, () => save(name)));
  return [
    folded("How this was calculated", paragraph("", result.methods), bullets(result.notes, "aside")),
    element("div", { className: "row", role: "group", ariaLabel: "Download" }, element("b", {}, "Download"), buttons),
  ];
}

const simulatedNotice = ({ simulated }) => simulated && paragraph("", badge("caution", "Simulated data"), " The example was made by a computer, and not counted in a lab.");
