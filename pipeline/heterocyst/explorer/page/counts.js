// A spreadsheet: how it was read, its question if two readings fit, and its distance from the prediction.
let samples = [], uploads = 0, readAgain = () => {};

async function readCounts(file, layout = "") {
  const upload = ++uploads;
  const reported = { shortest: $("shortest").value, longest: $("longest").value };
  readAgain = () => readCounts(file, layout);
  let answer;
  try {
    if (file.size > DATA.mostBytes) throw new Error(`${file.name} is past the limit of ${DATA.mostBytes / 1e6} MB.`);
    answer = await (await post("counts", file, { name: file.name, layout, ...reported })).json();
  } catch (fault) {
    answer = { fault, notes: [], samples: [] };
  }
  if (upload !== uploads) return;
  const choices = Object.entries(answer.fault?.choices ?? {})
    .map(([name, meaning]) => make("button", { type: "button", onclick: () => readCounts(file, name) }, meaning));
  const lines = answer.fault ? [make("p", { className: "fault" }, answer.fault.message)] : answer.notes.map((note) => make("p", {}, note));
  $("reading").replaceChildren(...lines, ...choices);
  choices[0]?.focus();
  samples = answer.samples;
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

function describeComparison(found) {
  if (!found || found.error) return found?.error ?? "";
  const parts = [];
  if (found.distance !== null) {
    const chance = found.sampling_distance_95 === null ? "" : ` Chance alone gives up to ${rounded(found.sampling_distance_95, 2)}.`;
    parts.push(`Distance from the prediction: ${found.distance.toFixed(2)} cells.${chance}`);
  }
  for (const [name, label] of DATA.quantities) {
    if (found[name] == null) continue;
    const predicted = found[`${name}_simulated`];
    parts.push(`${label}: ${rounded(found[name])} counted, ${predicted === null ? "none" : rounded(predicted)} predicted.`);
  }
  return `At ${found.time_h} h. ${parts.join(" ") || "The prediction has no intervals to compare."}`;
}
