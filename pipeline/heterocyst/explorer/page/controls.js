// The menus, the sliders and the lists of treatments and timed steps, which together say what to simulate.
let controls; // their state, as the server takes it
let controlsName; // a name that was given to that state, and that lasts until a control changes

const modelOf = ({ model }) => DATA.models[model];
const conditionOf = (state) => modelOf(state).conditions.find(({ name }) => name === state.condition);

const treatmentInWords = ({ at, name }) => `${name} at ${at} h`;

function stepInWords({ at, set, cells, cut }) {
  return `at ${at} h, ${cut ? `a cut left of cells ${cut}` : `${Object.entries(set)[0].join(" = ")} in ${cells ?? "all"} cells`}`;
}

// Makes a step from the texts in the form. Without anything to set, it is a cut. The server checks the texts.
function stepOf(at, what, to, typed) {
  const cells = ["", "all"].includes(typed) ? undefined : typed.endsWith("%") ? typed : typed.split(/[\s,]+/);
  return what ? { at, set: { [what]: to }, cells } : { at, cut: cells ?? "100%" };
}

// Names a state for a legend. The model is named only if the other state is of another one.
function inWords(state, other) {
  const changes = Object.entries(state.changes).map(([name, value]) => `${name} = ${rounded(value, 4)}`);
  return [
    ...other && other.model !== state.model ? [modelOf(state).name] : [],
    conditionOf(state).label,
    ...changes.length > 3 ? [`${changes.length} parameters changed`] : changes,
    ...state.treatments.length > 2 ? [`${state.treatments.length} treatments`] : state.treatments.map(treatmentInWords),
    ...state.steps.length ? [`${state.steps.length} timed step${state.steps.length > 1 ? "s" : ""}`] : [],
  ].join(", ");
}

function changeControls(parts) {
  controls = { ...controls, ...parts };
  controlsName = undefined;
  showMessage("shared", "");
  refresh();
}

function showControls() {
  const model = modelOf(controls), names = [...model.parameters.map(({ name }) => name), ...model.variables, ...model.flag ? [model.flag] : []];
  $("model").selectedIndex = controls.model;
  $("condition").replaceChildren(...model.conditions.map(({ name, label }) => new Option(label, name, false, name === controls.condition)));
  $("step").what.replaceChildren(...names.map((name) => new Option(name, name)), new Option("(cut to the left)", ""));
  $("about-intervals").hidden = !model.flag;
  showMessage("model-note", model.note);
  $("treatments").hidden = !model.treatments.length;
  $("treatment").replaceChildren(...model.treatments.map(({ name }) => new Option(name, name)));
  $("hour").max = model.hours;
  if ($("hour").valueAsNumber > model.hours) $("hour").value = Math.floor(model.hours / 2);
  describeTreatment();
  showSliders();
  showLists();
}

function showSliders() {
  const { values } = conditionOf(controls);
  $("sliders").replaceChildren(...modelOf(controls).parameters.map((parameter, k) => {
    const { name } = parameter, start = Object.hasOwn(controls.changes, name) ? controls.changes[name] : values[k];
    return slider(parameter, values[k], start, (value) => {
      const changes = { ...controls.changes, [name]: value };
      if (value === values[k]) delete changes[name];
      changeControls({ changes });
    });
  }));
}

function describeTreatment() {
  $("effect").textContent = modelOf(controls).treatments[$("treatment").selectedIndex]?.effect ?? "";
}

function changeList(key, entries) {
  changeControls({ [key]: entries });
  showLists();
}

function showLists() {
  const items = (key, noun, describe, nextFocus) => controls[key].map((entry) => {
    const words = describe(entry), onclick = () => {
      nextFocus.focus();
      changeList(key, controls[key].filter((other) => other !== entry));
    };
    return make("li", {}, words, make("button", { type: "button", ariaLabel: `Remove the ${noun} ${words}`, onclick }, "Remove"));
  });
  $("applied").replaceChildren(...items("treatments", "treatment", treatmentInWords, $("treatment")));
  $("steps").replaceChildren(
    ...items("steps", "step", stepInWords, $("step").at),
    ...conditionOf(controls).steps.map((words) => make("p", { className: "aside" }, `Part of the condition: ${words}`)),
  );
}

$("model").append(...DATA.models.map(({ name }) => new Option(name)));
$("model").onchange = () => {
  changeControls(controlsOf({ model: DATA.models[$("model").selectedIndex].key }));
  showControls();
};
$("condition").onchange = $("reset").onclick = () => {
  changeControls({ condition: $("condition").value, changes: {} });
  showSliders();
  showLists();
};
$("treatment").onchange = describeTreatment;
$("treat").onsubmit = (event) => {
  event.preventDefault();
  const added = { at: $("hour").valueAsNumber, name: $("treatment").value };
  const others = controls.treatments.filter(({ at, name }) => at !== added.at || name !== added.name);
  changeList("treatments", [...others, added].sort((one, other) => one.at - other.at));
};
$("step").at.oninput = ({ target }) => target.setCustomValidity(target.value < EARLIEST_HOUR ? `A step can be at ${EARLIEST_HOUR} h at the earliest.` : "");
$("step").onsubmit = (event) => {
  event.preventDefault();
  const typed = ["at", "what", "to", "cells"].map((name) => $("step")[name].value.trim());
  changeList("steps", [...controls.steps, stepOf(...typed)]);
};
