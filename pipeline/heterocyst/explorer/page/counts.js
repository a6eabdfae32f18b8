// Uploads a file of counts, and shows how it was read and how far it is from the prediction.
// If the file fits more than one layout, the user is asked to choose.
let samples = [], upload = null, requests = 0, dropped;

// A different file does not inherit the options of the previous one.
function takeCounts(file) {
  if (!file) return;
  if (dropped && dropped.name !== file.name) $("options").reset();
  dropped = file;
  readCounts();
}

function chooseLayout(layout) {
  $("options").layout.value = layout;
  readCounts();
}

async function readCounts() {
  const file = dropped, request = ++requests, options = Object.fromEntries(new FormData($("options")));
  let answer;
  try {
    if (file.size > DATA.mostBytes) throw new Error(`${file.name} is past the limit of ${DATA.mostBytes / 1e6} MB.`);
    answer = await (await post("counts", file, { name: file.name, ...options })).json();
  } catch (error) {
    answer = { error, samples: [] };
  }
  if (request !== requests) return;
  const choices = Object.entries(answer.error?.choices ?? {})
    .map(([name, meaning]) => make("button", { type: "button", onclick: () => chooseLayout(name) }, meaning));
  const lines = answer.error ? [make("p", { className: "fault" }, answer.error.message)] : [
    ...answer.warnings.map((warning) => make("p", { className: "warning" }, `Warning: ${warning}`)),
    ...answer.notes.map((note) => make("p", {}, note)),
  ];
  $("reading").replaceChildren(...lines, ...choices);
  choices[0]?.focus();
  ({ samples, upload = null } = answer);
  $("sample").replaceChildren(...samples.map(({ name, time }) => new Option(`${name || file.name}${time === null ? "" : `, ${time} h`}`)));
  $("sample").parentElement.hidden = !samples.length;
  chooseSample();
}

function chooseSample() {
  const time = samples[$("sample").selectedIndex]?.time;
  if (time != null) showTime(time, true);
  if (view) view.comparison = undefined;
  draw();
  refresh();
}

const isMeasured = (found, quantity) => found?.[`${quantity}_simulated`] !== undefined && found[quantity] !== null;

function describeComparison(found, quantities) {
  if (!found || found.error) return found?.error ?? "";
  const parts = [];
  if (found.distance !== null) {
    const chance = found.sampling_distance_95 === null ? "" : ` Sampling error alone gives up to ${rounded(found.sampling_distance_95, 2)}.`;
    parts.push(`Distance from the prediction: ${found.distance.toFixed(2)} cells.${chance}`);
  }
  for (const { name, label, formula } of quantities) {
    if (!isMeasured(found, name)) continue;
    const predicted = found[`${name}_simulated`];
    parts.push(`${label}: ${rounded(found[name])} ${formula ? "measured" : "counted"}, ${predicted === null ? "none" : rounded(predicted)} predicted.`);
  }
  return `At ${found.time_h} h. ${parts.join(" ") || "The prediction has no intervals to compare."}`;
}

$("sample").onchange = chooseSample;
$("file").onchange = () => takeCounts($("file").files[0]);
$("options").onchange = () => dropped && readCounts();
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  takeCounts(event.dataTransfer.files[0]);
};
