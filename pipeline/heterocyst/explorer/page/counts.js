// A spreadsheet: how it was read, its question if two readings fit, and its distance from the prediction.
let samples = [], upload = null, readings = 0, dropped;

// Another file starts without the options of the last.
function takeCounts(file) {
  if (!file) return;
  if (dropped && dropped.name !== file.name) $("options").reset();
  dropped = file;
  readCounts();
}

function answerWith(layout) {
  $("options").layout.value = layout;
  readCounts();
}

async function readCounts() {
  const file = dropped, reading = ++readings, options = Object.fromEntries(new FormData($("options")));
  let answer;
  try {
    if (file.size > DATA.mostBytes) throw new Error(`${file.name} is past the limit of ${DATA.mostBytes / 1e6} MB.`);
    answer = await (await post("counts", file, { name: file.name, ...options })).json();
  } catch (fault) {
    answer = { fault, notes: [], samples: [] };
  }
  if (reading !== readings) return;
  const choices = Object.entries(answer.fault?.choices ?? {})
    .map(([name, meaning]) => make("button", { type: "button", onclick: () => answerWith(name) }, meaning));
  const lines = answer.fault ? [make("p", { className: "fault" }, answer.fault.message)] : answer.notes.map((note) => make("p", {}, note));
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
