// Draws one sample of the user's files over the prediction, and says how far apart the two are.
// A source of samples is { upload, name, samples, warnings, simulated }: a file, or a strain that was explained.
let samples = []; // the entries of the menu, each with its source and its position there
let countedFiles = []; // the sources that are files

const shownSample = () => $("overlaid").checked ? samples[$("sample").selectedIndex] : undefined;

function listSamples(sources, chosenUpload, chosenPosition) {
  samples = sources.flatMap((source) => source.samples.map((sample, position) => ({ ...sample, source, position })));
  const label = ({ name, time, source }) => `${name || source.name}${time === null ? "" : `, ${time} h`}${source.simulated ? " (simulated)" : ""}`;
  $("sample").replaceChildren(...sources.map((source) => make("optgroup", { label: source.name },
    ...samples.filter((sample) => sample.source === source).map((sample) => new Option(label(sample))))));
  $("sample").selectedIndex = Math.max(samples.findIndex(({ source, position }) => source.upload === chosenUpload && position === chosenPosition), 0);
  $("sample-choice").hidden = !samples.length;
  $("no-counts").hidden = samples.length > 0;
  chooseSample();
}

// Lists the samples of these files, and keeps the chosen one if it is among them.
function offerCounts(files) {
  const before = samples[$("sample").selectedIndex];
  countedFiles = files.filter((file) => file.samples.length);
  listSamples(countedFiles, before?.source.upload, before?.position);
}

// Draws the sample of this source that is nearest to the time shown.
function showCounts(source) {
  const others = countedFiles.some(({ upload }) => upload === source.upload) ? [] : [source];
  $("overlaid").checked = true;
  listSamples([...others, ...countedFiles], source.upload, nearest(source.samples.map(({ time }) => time ?? hours), hours));
}

function chooseSample() {
  const sample = shownSample();
  if (sample?.time != null) showTime(sample.time, true);
  showMessage("counts-warnings", sample?.source.warnings?.map((warning) => `Warning: ${warning}`).join("\n"));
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

$("sample").onchange = $("overlaid").onchange = chooseSample;
$("to-files").onclick = () => {
  showTab("data");
  $("choose").focus();
};
