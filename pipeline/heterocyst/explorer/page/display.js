// Shows the results at one time: the filament, the two plots and their key. Playing advances that time.
const FIRST_HOUR = 24, FRAME_MS = 120;
const PIXELS_PER_UM = [28, 14, 7], STAGE_PIXELS = 290; // the scales to choose from, and the height that shows without scrolling
let recording; // one filament over time, unpacked
let hours = FIRST_HOUR, timer; // the time that is shown, and the timer that advances it while playing
let chosen = {}; // the quantity and the colour that the user chose, which stay for any model that has them

const nearest = (times, time) => times.reduce((best, each, k) => Math.abs(each - time) < Math.abs(times[best] - time) ? k : best, 0);
const quantityOf = ({ quantities, quantity }) => quantities.find(({ name }) => name === chosen.quantity)?.name ?? quantity;
const colourOf = ({ colours }) => colours.includes(chosen.colour) ? chosen.colour : undefined;

async function loadRecording(packed) {
  recording = packed && { ...packed, frames: await unpack(packed) };
  $("stage").hidden = $("variable").parentElement.hidden = $("scale").hidden = !recording;
  if (!recording) return;
  const longest = recording.frames.reduce((one, other) => other.length > one.length ? other : one);
  recording.scale = PIXELS_PER_UM.find((scale) => heightFor([longest], DATA.look, $("filament"), scale) <= STAGE_PIXELS) ?? PIXELS_PER_UM.at(-1);
  $("filament").height = heightFor(recording.frames, DATA.look, $("filament"), recording.scale);
}

// A menu is rebuilt only if its entries change, since that closes it while it is open.
function fillMenu(menu, entries, value) {
  const shown = [...menu.options].map((option) => [option.value, option.textContent]);
  if (JSON.stringify(shown) !== JSON.stringify(entries)) menu.replaceChildren(...entries.map(([name, label]) => new Option(label, name)));
  if (menu.value !== value) menu.value = value;
}

function draw() {
  if (!view) return;
  const model = modelOf(viewed), at = nearest(view.times, hours);
  $("time").max = view.times.length - 1;
  $("time").value = at;
  $("time").ariaValueText = $("clock").textContent = `${view.times[at]} h`;
  if (recording) drawFilament(model, view.times[at]);
  drawPlots(model, at);
  drawKey(model);
}

function drawFilament(model, time) {
  fillMenu($("variable"), recording.variables.map(({ name }) => [name, name]), colourOf(model) ?? recording.variables[0].name);
  const frame = nearest(recording.times, time), cells = recording.frames[frame], column = $("variable").selectedIndex;
  const { name, unit, range } = recording.variables[column];
  paint($("filament"), cells, layOut(cells, DATA.look, $("filament"), recording.scale), DATA.look, recording.variables[column], column);
  $("clock").textContent += `, ${recording.totals[frame]} cells`;
  const part = cells.length < recording.totals[frame] ? `the first ${cells.length} cells of ` : "";
  $("scale").textContent = `The picture shows ${part}one filament at ${recording.times[frame]} h. Brighter cells have more ${name}, from ${range.map((end) => rounded(end)).join(" to ")} ${unit}`.trim()
    + (model.flag ? `. Outlined cells have differentiated (${model.flag}).` : ".");
}

function drawPlots(model, at) {
  const time = view.times[at], found = view.comparison, quantity = quantityOf(model);
  $("histogram").parentElement.hidden = !model.flag;
  $("histogram-title").textContent = `Intervals at ${time} h`;
  drawHistogram($("histogram"), view.histograms[at], pinned?.view?.histograms[pinned.view.times.indexOf(time)], found?.time_h === time ? found.histogram : null);
  fillMenu($("quantity"), model.quantities.map(({ name, label }) => [name, label]), quantity);
  const described = model.quantities[$("quantity").selectedIndex];
  showMessage("formula", described.formula && `${quantity} = ${described.formula}`);
  const point = !isMeasured(found, quantity) ? null : [found.time_h, found[quantity], found[`${quantity}_error`] ?? 0];
  drawSeries($("series"), described, time, view, pinned?.view, point);
  const [value, error] = view.statistics[quantity].map((values) => values[at]);
  $("value").textContent = value === null ? "undefined at this time" : rounded(value) + (error === null ? "" : ` ± ${rounded(error, 2)} (one standard error)`);
}

function drawKey(model) {
  const { name, pinned_name } = legendNames(), ofPinned = pinned?.view?.warnings.filter((warning) => !view.warnings.includes(warning)) ?? [];
  $("now-name").textContent = name;
  $("pin-name").textContent = pinned_name ?? "";
  $("pin-key").hidden = !pinned;
  $("counts-name").textContent = $("sample").selectedOptions[0]?.text ?? "";
  $("counts-key").hidden = !view.comparison;
  showMessage("distance", describeComparison(view.comparison, model.quantities));
  showMessage("warnings", [
    ...view.warnings.map((warning) => `Warning: ${warning}`), ...ofPinned.map((warning) => `Warning about the pinned settings: ${warning}`),
  ].join("\n"));
}

function showTime(time, pause) {
  hours = time;
  if (pause) play(false);
  draw();
}

function play(isOn) {
  const wasOn = Boolean(timer);
  clearInterval(timer);
  timer = isOn && setInterval(() => {
    if (view && shownTab() === "model") showTime(view.times[(nearest(view.times, hours) + 1) % view.times.length]);
  }, FRAME_MS);
  $("play").textContent = timer ? "Pause" : "Play";
  updateAddress();
  if (wasOn && !isOn) followTime();
}

// Counts without a time are compared at the time that is shown.
const followTime = () => shownSample()?.time === null && refresh();

function choose(parts) {
  Object.assign(chosen, parts);
  updateAddress();
  draw();
}

$("variable").onchange = () => choose({ colour: $("variable").value });
$("quantity").onchange = () => choose({ quantity: $("quantity").value });
$("time").oninput = () => view && showTime(view.times[$("time").value], true);
$("time").onchange = followTime;
$("play").onclick = () => play(!timer);
