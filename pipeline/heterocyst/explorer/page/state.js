// A state is all that decides the picture, with everything named as in the model's files:
// { model, condition, changes, treatments, steps, name, time, quantity, colour, pinned: { model, ..., name } }.
const MOST_LISTED_NAMES = 6;
const EARLIEST_HOUR = -1000; // so that a pre-culture cannot keep the server busy

const quoted = (text) => `“${shortened(String(text), 60)}”`;

function checkName(name, names, owner, kind) {
  if (names.includes(name)) return;
  const listed = names.slice(0, MOST_LISTED_NAMES).join(", ") + (names.length > MOST_LISTED_NAMES ? " and others" : "");
  throw new Error(`${owner} has no ${kind} ${quoted(name)}. It has ${listed || "none"}.`);
}

function checkHour(hour, model, what) {
  if (!(hour >= 0 && hour <= model.hours)) throw new Error(`${what} is at ${hour} h, but the run lasts from 0 to ${model.hours} h.`);
}

// Checks the names in a state, and returns its controls. The server checks the values.
function controlsOf({ model: key = DATA.models[controls?.model ?? 0].key, condition, changes = {}, treatments = [], steps = [] }) {
  const keys = DATA.models.map((model) => model.key), namesOf = (list) => list.map(({ name }) => name);
  checkName(key, keys, "This page", "model");
  const model = DATA.models[keys.indexOf(key)], owner = `The model ${key}`;
  condition ??= model.conditions[0].name;
  checkName(condition, namesOf(model.conditions), owner, "condition");
  for (const name of Object.keys(changes)) checkName(name, namesOf(model.parameters), owner, "parameter");
  for (const { at, name } of treatments) {
    checkName(name, namesOf(model.treatments), owner, "treatment");
    checkHour(at, model, `The treatment ${quoted(name)}`);
  }
  const settable = [...namesOf(model.parameters), ...model.variables, ...model.flag ? [model.flag] : []];
  for (const name of steps.flatMap(({ set = {} }) => Object.keys(set))) checkName(name, settable, owner, "parameter or variable");
  const early = steps.find(({ at }) => !(Number(at) >= EARLIEST_HOUR));
  if (early) throw new Error(`The time of a step, ${quoted(early.at)}, should be a number of hours from ${EARLIEST_HOUR} on.`);
  return { model: keys.indexOf(key), condition, changes, treatments, steps };
}

// Shows a state, or throws an error and changes nothing. Without a time, a quantity or a colour, those shown stay.
function showState(state) {
  const wanted = controlsOf(state), model = modelOf(wanted), owner = `The model ${model.key}`;
  const toPin = state.pinned && { controls: controlsOf({ model: model.key, ...state.pinned }), name: state.pinned.name };
  const { time, quantity, colour } = state;
  if (time != null) checkHour(time, model, "The picture");
  if (quantity != null) checkName(quantity, model.quantities.map(({ name }) => name), owner, "quantity");
  if (colour != null) checkName(colour, model.colours, owner, "variable");

  chosen = { quantity: quantity ?? chosen.quantity, colour: colour === undefined ? chosen.colour : colour };
  hours = time ?? hours;
  pin(toPin);
  changeControls(wanted);
  controlsName = state.name;
  if (time != null) play(false);
  showControls();
  showTab("model");
  if (!wanted.treatments.length) revealChange(toPin?.controls.changes ?? {});
  draw();
}

// Scrolls to the first slider that differs from these values, since it may be far down the list.
function revealChange(others) {
  const name = Object.keys(controls.changes).find((each) => controls.changes[each] !== others[each]);
  if (name) $(`slider-${name}`).parentElement.scrollIntoView({ block: "nearest" });
}

// The names given to states are left out, since they come from the user's data. So is the time while it runs.
function currentState() {
  const model = modelOf(controls);
  const named = (state) => ({ ...state, model: modelOf(state).key, fingerprint: conditionOf(state).fingerprint });
  const time = timer ? undefined : Math.min(Math.max(hours, 0), model.hours);
  return { ...named(controls), pinned: pinned && named(pinned.controls), time, quantity: quantityOf(model), colour: colourOf(model) };
}
