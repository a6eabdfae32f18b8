// Step 2: compares each strain with the control.
const SIGNIFICANT = 0.05;
let chosenControl; // the control that the user chose, which holds for as long as the files have that strain
let comparison = {}; // the last answer, as its `result` or `error`, and the `question` that it answers
let isComparing = false;

const control = () => study.strains.includes(chosenControl) ? chosenControl : study.control ?? study.strains[0];
const contrastSettings = () => ({ control: control(), paired: JSON.parse($("paired").value) });
const contrastQuestion = () => JSON.stringify([revision(), unusedFiles(), contrastSettings()]);

// One request is under way at a time. An answer is shown only while its question is still the current one.
async function compare() {
  isComparing = true;
  const question = contrastQuestion();
  comparison = await ask("contrast", contrastSettings()).then((result) => ({ question, result }), (error) => ({ question, error }));
  isComparing = false;
  show();
}

function contrastTable({ columns, rows, labels, control }) {
  const records = rows.map((row) => Object.fromEntries(columns.map((name, k) => [name, row[k]])));
  const has = (name) => records.some((record) => (record[name] ?? "") !== "");
  const interval = ({ lower, upper }) => lower === null ? "–" : `${number(lower)} to ${number(upper)}`;
  const significance = (p) => p === null ? "not tested" : element(p < SIGNIFICANT ? "b" : "span", {}, number(p, 2));
  const shown = present([
    has("group") && { header: "Group", of: (row) => row.group },
    has("time_h") && { header: "Hours", of: (row) => number(row.time_h) },
    { header: "What was measured", of: (row) => labels[row.quantity] ?? row.quantity },
    { header: "Mean", of: (row) => number(row.mean) },
    { header: "Control's mean", of: (row) => number(row.control_mean) },
    { header: "Difference", of: (row) => number(row.difference) },
    { header: "95% confidence interval", of: (row) => figures(interval(row)) },
    { header: "Adjusted p", of: (row) => significance(row.p_adjusted) },
    { header: "Cultures", of: (row) => number(row.replicates) },
  ]);
  function tableOf(strain) {
    const title = `${strain} compared with ${control}`, own = records.filter(({ condition }) => condition === strain);
    return [element("h3", {}, title), table(title, shown.map(({ header }) => header), own.map((row) => shown.map(({ of }) => of(row))))];
  }
  return folded(rows.length > 1 ? `The table of all ${rows.length} comparisons` : "The table",
    paragraph("aside", `An interval is the run of vegetative cells between two heterocysts. Each p-value is adjusted for the number of tests, and is bold below ${SIGNIFICANT}.`),
    [...new Set(records.map(({ condition }) => condition))].map(tableOf));
}

function showContrast() {
  const isPossible = study.strains.length > 1, isCurrent = isPossible && comparison.question === contrastQuestion();
  const { result, error } = isCurrent ? comparison : {};
  if (isPossible && !isCurrent && !isComparing && !waiting.length) compare();
  $("contrast-controls").hidden = $("to-contrast").hidden = !isPossible;
  update($("control"), options(study.strains.map((name) => [name, name])));
  $("control").value = control();
  update($("contrast-status"),
    !study.strains.length ? "Once your files hold two strains, this step tests whether they differ."
      : !isPossible ? `Your files hold only one strain, ${study.strains[0]}. Add a file with another, or mark the column that names the strains.`
      : !isCurrent ? "Comparing the strains…"
      : result && `The strains were compared with ${result.control}.`);
  update($("contrast-faults"), error && paragraph("fault", error.message));
  update($("contrast"), result && [
    simulatedNotice(result),
    warnings(result.warnings),
    bullets(result.sentences),
    picture(result.figure, `The intervals and statistics of each strain beside those of ${result.control}`),
    contrastTable(result),
    methodsAndDownloads("contrast", result, contrastSettings()),
  ]);
}

$("control").onchange = () => {
  chosenControl = $("control").value;
  show();
};
$("paired").onchange = show;
$("to-contrast").onclick = () => {
  $("contrast-title").focus();
  $("contrast-title").scrollIntoView();
};
