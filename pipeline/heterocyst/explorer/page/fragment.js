// Writes a state as the fragment of an address, and reads it back. An example is
// #model=m&condition=patS&set.a_n=0&treatment=10:PatS+peptide&step=8:a_f:0:10%25&pinned.model=m&...&fingerprint=5f3a9c01
// The fingerprint of the model and the config comes last, so that a fragment that was cut off is noticed.
const MOST_FRAGMENT_CHARACTERS = 100_000, NUMBER = /^-?(\d+\.?\d*|\.\d+)(e-?\d+)?$/i;

const encoded = (piece) => encodeURIComponent(String(piece).toWellFormed?.() ?? piece).replaceAll("%20", "+").replaceAll("%2C", ",");
const numberAsText = (number) => String(number).replace("+", "");

function entriesOf({ model, condition, changes, treatments, steps }) {
  return [
    ["model", model],
    ["condition", condition],
    ...Object.entries(changes).map(([name, value]) => [`set.${name}`, numberAsText(value)]),
    ...treatments.map(({ at, name }) => ["treatment", at, name]),
    ...steps.map(({ at, set, cells, cut }) => cut ? ["cut", at, cut] : ["step", at, ...Object.entries(set)[0], cells ?? "all"]),
  ];
}

function writeFragment(state) {
  const ofPinned = state.pinned ? [...entriesOf(state.pinned), ["fingerprint", state.pinned.fingerprint]] : [];
  const entries = [
    ...entriesOf(state),
    ...ofPinned.map(([key, ...pieces]) => [`pinned.${key}`, ...pieces]),
    ...["time", "quantity", "colour", "fingerprint"].filter((key) => state[key] != null).map((key) => [key, state[key]]),
  ];
  return `#${entries.map(([key, ...pieces]) => `${encoded(key)}=${pieces.map(encoded).join(":")}`).join("&")}`;
}

// Returns the state, or throws an error that says which part is damaged.
function readFragment(text) {
  if (text.length > MOST_FRAGMENT_CHARACTERS) throw new Error(`The text is longer than ${MOST_FRAGMENT_CHARACTERS} characters.`);
  if (!/&fingerprint=[0-9a-f]{8}$/.test(text)) throw new Error("The text does not end in a fingerprint, so it is cut off or does not come from this page.");
  const empty = () => ({ changes: Object.create(null), treatments: [], steps: [] }), state = empty();
  for (const entry of text.split("&")) {
    try {
      const [key, ...pieces] = entry.replace("=", ":").split(":").map((piece) => decodeURIComponent(piece.replaceAll("+", " ")));
      if (key.startsWith("pinned.")) readControl(state.pinned ??= empty(), key.slice("pinned.".length), pieces);
      else if (key === "time") setOnce(state, key, readNumber(...exactly(1, pieces)));
      else if (key === "quantity" || key === "colour") setOnce(state, key, ...exactly(1, pieces));
      else readControl(state, key, pieces);
    } catch (error) {
      throw new Error(`The part ${quoted(entry)} ${error instanceof URIError ? "is damaged" : error.message}.`);
    }
  }
  for (const { model, condition } of [state, state.pinned ?? state]) {
    if (model === undefined || condition === undefined) throw new Error("The text lacks a model or a condition.");
  }
  return state;
}

function readControl(state, key, pieces) {
  if (["model", "condition", "fingerprint"].includes(key)) setOnce(state, key, ...exactly(1, pieces));
  else if (key.startsWith("set.")) setOnce(state.changes, key.slice("set.".length), readNumber(...exactly(1, pieces)));
  else if (key === "treatment") state.treatments.push({ at: readNumber(exactly(2, pieces)[0]), name: pieces[1] });
  else if (key === "step" && pieces[1]) state.steps.push(stepOf(...exactly(4, pieces)));
  else if (key === "cut") state.steps.push(stepOf(exactly(2, pieces)[0], "", "", pieces[1]));
  else throw new Error("is not understood");
}

function exactly(count, pieces) {
  if (pieces.length !== count) throw new Error("is damaged");
  return pieces;
}

function readNumber(text) {
  if (!NUMBER.test(text) || !Number.isFinite(Number(text))) throw new Error("lacks a number");
  return Number(text);
}

function setOnce(target, key, value) {
  if (Object.hasOwn(target, key)) throw new Error("repeats an earlier one");
  target[key] = value;
}
