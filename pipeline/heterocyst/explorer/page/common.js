// What both views share: elements, requests to the server, downloads and the tabs.
// Anything that comes from a file or from the address is inserted as text, never as markup.
const $ = (id) => document.getElementById(id);
const DATA = JSON.parse($("data").textContent), TOKEN = new URLSearchParams(location.search).get("token");
const TABS = ["model", "data"];

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits)));
const shortened = (text, most) => [...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text;

async function post(path, body, query = {}, signal = null) {
  const response = await fetch(`/${path}?${new URLSearchParams({ token: TOKEN, ...query })}`, { method: "POST", body, signal })
    .catch(() => { throw new Error("The server does not answer. Is `heterocyst explore` still running?"); });
  if (response.ok) return response;
  const { error, ...details } = await response.json().catch(() => ({ error: "The request failed. The terminal may say why." }));
  throw Object.assign(new Error(error), details);
}

// A screen reader repeats a message that is written again, so one that has not changed is left alone.
function showMessage(id, text) {
  $(id).hidden = !text;
  if ($(id).textContent !== (text ?? "")) $(id).textContent = text;
}

const saveFile = (blob, name) => make("a", { href: URL.createObjectURL(blob), download: name }).click();

const shownTab = () => TABS.find((name) => !$(`${name}-view`).hidden);

function showTab(shown) {
  if (shown === shownTab()) return;
  const hadFocus = $(`${shownTab()}-view`).contains(document.activeElement);
  for (const name of TABS) {
    $(`${name}-view`).hidden = name !== shown;
    $(`${name}-tab`).ariaSelected = String(name === shown);
  }
  if (hadFocus) $(`${shown}-tab`).focus();
  dispatchEvent(new Event("tabchange"));
}

for (const [position, name] of TABS.entries()) {
  $(`${name}-tab`).onclick = () => showTab(name);
  $(`${name}-tab`).onkeydown = ({ key }) => {
    const next = TABS.at({ ArrowLeft: position - 1, ArrowRight: (position + 1) % TABS.length }[key] ?? TABS.length);
    if (!next) return;
    showTab(next);
    $(`${next}-tab`).focus();
  };
}
