// Connects the controls, and keeps the plots up to date with them.
const $ = (id) => document.getElementById(id);
const DATA = JSON.parse($("data").textContent), TOKEN = new URLSearchParams(location.search).get("token");
const FIRST_REPLICATES = 4, MORE_REPLICATES = 12, PIXELS_PER_UM = 7;
let controls; // the state of the menus, the sliders and the list of steps
let view, viewed; // the server's last answer, and the controls that it was for
let recording; // one filament over time, unpacked
let pinned; // the view and the controls that were pinned for comparison
let hours = 24, timer; // the time that is shown, and the timer that advances it while playing
let version = 0, isWaiting = false; // the number of calls to refresh, and whether a request is under way
let isChosen = false; // whether the user has chosen a quantity, so that it is no longer the model's default
let refinement; // cancels the request under way, if it only asks for more replicates

async function post(path, body, query = {}, signal = null) {
  const response = await fetch(`/${path}?${new URLSearchParams({ token: TOKEN, ...query })}`, { method: "POST", body, signal })
    .catch(() => { throw new Error("The server does not answer. Is `heterocyst explore` still running?"); });
  if (response.ok) return response;
  const { error, choices } = await response.json().catch(() => ({ error: "The request failed. The terminal may say why." }));
  throw Object.assign(new Error(error), { choices });
}

const requestBody = (more) => JSON.stringify({ time: hours, upload, sample: Math.max($("sample").selectedIndex, 0), ...more });

function showMessage(id, text) {
  $(id).hidden = !text;
  $(id).textContent = text;
}

const differs = (wanted) => JSON.stringify(wanted) !== JSON.stringify(viewed);

// Asks for a few replicates first, and then for more. Only one request is under way at a time, so an older answer
// never replaces a newer one. Changing a control cancels a request for more replicates.
async function refresh() {
  version++;
  if (differs(controls)) refinement?.abort();
  if (isWaiting) return;
  isWaiting = true;
  for (let begun, replicates = 0; begun !== version || replicates < DATA.models[controls.model].replicates;) {
    const wanted = structuredClone(controls), isNew = differs(wanted);
    replicates = isNew ? FIRST_REPLICATES : begun !== version ? replicates || view.replicates : replicates + MORE_REPLICATES;
    begun = version;
    refinement = isNew ? null : new AbortController();
    $("status").textContent = isNew ? "Simulating…" : `${view.replicates} filaments so far…`;
    try {
      const answer = await (await post("view", requestBody({ controls: wanted, replicates, with_player: isNew }), {}, refinement?.signal)).json();
      if (isNew) await loadRecording(answer.recording);
      if (wanted.model !== viewed?.model) listQuantities(DATA.models[wanted.model]);
      [view, viewed, replicates] = [answer, wanted, answer.replicates];
      showMessage("error", "");
      showMessage("warnings", view.warnings.map((warning) => `Warning: ${warning}`).join("\n"));
      draw();
    } catch (error) {
      if (refinement?.signal.aborted) continue;
      showMessage("error", error.message);
      if (begun === version) break;
    }
  }
  isWaiting = false;
  document.body.classList.toggle("stale", !$("error").hidden);
  $("status").textContent = $("error").hidden ? `The plots below pool ${view.replicates} filament${view.replicates === 1 ? "" : "s"}.` : "The plots show earlier settings.";
}

async function loadRecording(packed) {
  recording = packed && { ...packed, frames: await unpack(packed) };
  document.body.classList.remove("stale");
  $("stage").hidden = !recording;
  if (!recording) return;
  const coloured = $("variable").value;
  $("variable").replaceChildren(...recording.variables.map(({ name }) => new Option(name, name, false, name === coloured)));
  $("filament").height = heightFor(recording.frames, DATA.look, $("filament"), PIXELS_PER_UM);
}

// The chosen quantity stays if the model has it too. A model without heterocysts has no intervals to show.
function listQuantities({ quantities, quantity, flag }) {
  const chosen = quantities.find(({ name }) => name === $("quantity").value && isChosen)?.name ?? quantity;
  $("quantity").replaceChildren(...quantities.map(({ name, label }) => new Option(label, name, false, name === chosen)));
  $("histogram").parentElement.hidden = !flag;
}

const nearest = (times, time) => times.reduce((best, each, k) => Math.abs(each - time) < Math.abs(times[best] - time) ? k : best, 0);

function draw() {
  if (!view) return;
  const at = nearest(view.times, hours), found = view.comparison, quantity = $("quantity").value;
  $("time").max = view.times.length - 1;
  $("time").value = at;
  $("time").ariaValueText = $("clock").textContent = `${view.times[at]} h`;
  if (recording) {
    const frame = nearest(recording.times, view.times[at]), cells = recording.frames[frame], column = $("variable").selectedIndex;
    const { name, unit, range } = recording.variables[column];
    paint($("filament"), cells, layOut(cells, DATA.look, $("filament"), PIXELS_PER_UM), DATA.look, recording.variables[column], column);
    $("clock").textContent += `, ${recording.totals[frame]} cells`;
    const flag = DATA.models[viewed.model].flag;
    $("scale").textContent = `The picture shows one filament at ${recording.times[frame]} h. Brighter cells have more ${name}, from ${range.map((end) => rounded(end)).join(" to ")} ${unit}`.trim()
      + (flag ? `. Outlined cells have differentiated (${flag}).` : ".");
  }
  const counted = found?.time_h === view.times[at] ? found.histogram : null;
  $("histogram-title").textContent = `Intervals at ${view.times[at]} h`;
  drawHistogram($("histogram"), view.histograms[at], pinned?.view.histograms[pinned.view.times.indexOf(view.times[at])], counted);
  const described = DATA.models[viewed.model].quantities[$("quantity").selectedIndex];
  showMessage("formula", described.formula && `${quantity} = ${described.formula}`);
  const point = !isMeasured(found, quantity) ? null : [found.time_h, found[quantity], found[`${quantity}_error`] ?? 0];
  drawSeries($("series"), described, view.times[at], view, pinned?.view, point);
  const [value, error] = view.statistics[quantity].map((values) => values[at]);
  $("value").textContent = value === null ? "undefined" : rounded(value) + (error === null ? "" : ` ± ${rounded(error, 2)} (one standard error)`);
  $("distance").textContent = describeComparison(found, DATA.models[viewed.model].quantities);
  $("counts-key").hidden = !found;
}

function showTime(time, pause) {
  hours = time;
  if (pause && timer) togglePlay();
  draw();
}

function togglePlay() {
  timer = timer ? clearInterval(timer) : setInterval(() => {
    if (view) showTime(view.times[(nearest(view.times, hours) + 1) % view.times.length]);
  }, 120);
  $("play").textContent = timer ? "Pause" : "Play";
  if (!timer) followTime();
}

// Counts without a time are compared at the time that is shown.
const followTime = () => samples[$("sample").selectedIndex]?.time === null && refresh();

function chooseModel() {
  const model = DATA.models[$("model").selectedIndex];
  controls = { model: $("model").selectedIndex, steps: [] };
  $("condition").replaceChildren(...model.conditions.map(({ name, label }) => new Option(label, name)));
  const names = [...model.parameters.map(({ name }) => name), ...model.variables, ...model.flag ? [model.flag] : []];
  $("step").what.replaceChildren(...names.map((name) => new Option(name)), new Option("(cut to the left)", ""));
  chooseCondition();
}

function chooseCondition() {
  const model = DATA.models[controls.model], condition = model.conditions[$("condition").selectedIndex];
  Object.assign(controls, { condition: condition.name, changes: {} });
  $("sliders").replaceChildren(...model.parameters.map((parameter, k) => slider(parameter, condition.values[k], (name, value) => {
    controls.changes[name] = value;
    refresh();
  })));
  listSteps();
}

function listSteps() {
  const given = DATA.models[controls.model].conditions[$("condition").selectedIndex].steps;
  const own = controls.steps.map(({ at, set, cells, cut }, number) => {
    const words = `at ${at} h, ${cut ? `a cut left of cells ${cut}` : `${Object.entries(set)[0].join(" = ")} in ${cells ?? "all"} cells`}`;
    const onclick = () => {
      controls.steps.splice(number, 1);
      $("step").at.focus();
      listSteps();
    };
    return make("li", { value: number + 1 }, words, make("button", { type: "button", ariaLabel: `Remove the step ${words}`, onclick }, "Remove"));
  });
  $("steps").replaceChildren(...own, ...given.map((words) => make("p", { className: "aside" }, `Part of the condition: ${words}`)));
  refresh();
}

$("step").onsubmit = (event) => {
  event.preventDefault();
  const { at, what, to, cells: { value } } = $("step"), typed = value.trim();
  const cells = ["", "all"].includes(typed) ? undefined : typed.endsWith("%") ? typed : typed.split(/[\s,]+/);
  controls.steps.push(what.value ? { at: at.value, set: { [what.value]: to.value }, cells } : { at: at.value, cut: cells ?? "100%" });
  listSteps();
};

$("pin").onclick = () => {
  pinned = pinned || !view ? undefined : { view, controls: viewed };
  $("pin").ariaPressed = String(Boolean(pinned));
  $("pin").textContent = pinned ? "Unpin" : "Pin to compare";
  $("pin-key").hidden = !pinned;
  if (pinned) {
    const changes = Object.entries(viewed.changes).filter(([, value]) => value !== undefined).map((change) => change.join(" = "));
    const { label } = DATA.models[viewed.model].conditions.find(({ name }) => name === viewed.condition);
    $("pin-name").textContent = [label, ...changes, ...viewed.steps.length ? ["with steps"] : []].join(", ");
  }
  draw();
};

for (const button of $("saves").children) {
  button.onclick = async () => {
    try {
      const shown = { controls: viewed ?? controls, replicates: view?.replicates ?? 1, quantity: $("quantity").value || undefined };
      const body = requestBody({ ...shown, pinned: pinned?.controls, pinned_replicates: pinned?.view.replicates });
      const href = URL.createObjectURL(await (await post(`save/${button.value}`, body)).blob());
      make("a", { href, download: button.value === "config.yaml" ? "explored.yaml" : button.value }).click();
    } catch (error) {
      showMessage("error", error.message);
    }
  };
}

$("model").append(...DATA.models.map(({ name }) => new Option(name)));
$("model").onchange = chooseModel;
$("condition").onchange = $("reset").onclick = chooseCondition;
$("variable").onchange = draw;
$("quantity").onchange = () => {
  isChosen = true;
  draw();
};
$("time").oninput = () => view && showTime(view.times[$("time").value], true);
$("time").onchange = followTime;
$("play").onclick = togglePlay;
$("sample").onchange = chooseSample;
$("file").onchange = () => takeCounts($("file").files[0]);
$("options").onchange = () => dropped && readCounts();
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  takeCounts(event.dataTransfer.files[0]);
};
chooseModel();
if (!matchMedia("(prefers-reduced-motion: reduce)").matches) togglePlay();
