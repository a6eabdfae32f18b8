// Step 3: looks for changes in the model that explain each strain, and puts one of them on the sliders.
const POLL_MS = 500, FIRST_CANDIDATES = 5;
let job = { state: "none" }; // the server's last word on the search
let searched; // the question of that search
let jobRequests = 0; // an answer that is not to the latest request is dropped

const lacksTime = () => study.files.some(({ samples }) => samples.some(({ time }) => time === null));

function explainSettings() {
  const time = lacksTime() ? $("explain-time").valueAsNumber : undefined;
  return { control: control(), model: $("explain-model").selectedIndex, time };
}

const explainQuestion = () => JSON.stringify([revision(), explainSettings()]);

async function followJob(route, body) {
  const request = ++jobRequests;
  const answer = await ask(route, body).catch((error) => ({ state: "failed", error: error.message }));
  if (request !== jobRequests) return;
  job = answer;
  show();
  if (job.state === "running") setTimeout(() => request === jobRequests && followJob("job"), POLL_MS);
}

let starting; // a cancellation waits for this, so that it cannot overtake the request to start

$("explain").onclick = () => {
  if ($("explain").ariaDisabled === "true" || lacksTime() && !$("explain-time").reportValidity()) return;
  [job, searched] = [{ state: "running", fraction: 0, stage: "Starting" }, explainQuestion()];
  show();
  starting = followJob("explain", explainSettings());
};
$("cancel").onclick = () => starting.then(() => followJob("cancel"));
$("explain-model").append(...DATA.models.map(({ name }) => new Option(name)));
$("explain-model").onchange = $("explain-time").onchange = show;

function putOnSliders(result, strain, candidate) {
  const model = DATA.models[result.model], time = lacksTime() ? Math.min(explainSettings().time, model.hours) : undefined;
  const shared = { model: model.key, condition: result.condition, treatments: [], steps: [] };
  const pinned = { ...shared, changes: strain.adjusted, name: `${strain.control}, as adjusted` };
  try {
    showState({ ...shared, changes: candidate.changes, name: `${strain.name}: ${candidate.description}`, time, pinned });
    showCounts({ ...strain, name: "The strain that was explained", simulated: result.simulated });
    $(`slider-${candidate.parameter}`)?.focus();
  } catch (error) {
    update($("explain-faults"), paragraph("fault", error.message));
  }
}

// A parameter that is 0 in the control has no factor. An interval without an upper end is open.
function sizeOfChange({ parameter, value, factor, lower, upper, value_lower, value_upper }) {
  if (parameter === "none") return "–";
  const [size, low, high] = factor === null ? [`set to ${number(value, 2)}`, value_lower, value_upper] : [`× ${number(factor, 2)}`, lower, upper];
  return [figures(size), " ", low !== null && figures(`(${number(low, 2)} ${high === null ? "or more" : `to ${number(high, 2)}`})`)];
}

const percentage = (fraction) => fraction < 0.005 ? "< 1%" : fraction > 0.995 ? "> 99%" : `${Math.round(100 * fraction)}%`;

function strainCard(result, strain) {
  const headers = ["Rank", "Possible change", "Factor (95% interval)", "Probability", "Fits?", "Try it"];
  const rows = strain.candidates.map((candidate, k) => [
    String(k + 1),
    [candidate.description, " ", candidate.parameter !== "none" && element("code", { className: "aside" }, candidate.parameter)],
    sizeOfChange(candidate),
    percentage(candidate.probability),
    [candidate.fits ? badge("good", "Yes") : badge("", "No"), " ", k > 0 && candidate.tied && badge("caution", "Tied")],
    button("Put on the sliders", () => putOnSliders(result, strain, candidate), { ariaLabel: `Put on the sliders: ${candidate.description}` }),
  ]);
  const unfolded = Math.max(FIRST_CANDIDATES, strain.candidates.findLastIndex(({ tied }) => tied) + 1);
  const [first, rest] = [rows.slice(0, unfolded), rows.slice(unfolded)];
  return element("article", { className: "card", ariaLabel: `Explanations of ${strain.name}` },
    element("div", { className: "row" }, element("h3", {}, strain.name)),
    paragraph("verdict", strain.verdict),
    table(`The best explanations of ${strain.name}`, headers, first),
    rest.length > 0 && folded(`Less likely candidates (${rest.length})`, table(`Further explanations of ${strain.name}`, headers, rest)),
    strain.next && paragraph("next", element("b", {}, "What to measure next. "), strain.next));
}

function explainStatus(isCurrent) {
  if (study.strains.length < 2) return "This step needs a control and at least one other strain.";
  if (searched && !isCurrent) {
    return `Your files or choices have changed since the last search began. ${job.state === "running" ? "Cancel it, and look" : "Look"} for explanations again.`;
  }
  return {
    none: "This can take a few minutes for each strain. You can use the rest of the page meanwhile.",
    running: `${job.stage}…`,
    cancelled: "The search was cancelled.",
    done: "The search has finished.",
  }[job.state];
}

function showExplanation() {
  const isCurrent = searched === explainQuestion(), isRunning = job.state === "running", result = isCurrent && job.result;
  $("explain-controls").hidden = study.strains.length < 2;
  $("untimed").hidden = !lacksTime();

  // The button keeps its place and stays focusable, so that a double click does not cancel the search.
  $("explain").ariaDisabled = String(isRunning || waiting.length > 0);
  if (!isRunning && document.activeElement === $("cancel")) $("explain").focus({ preventScroll: true });
  $("cancel").hidden = $("progress").hidden = !isRunning;
  if (job.fraction) $("progress").value = job.fraction;
  else $("progress").removeAttribute("value");

  update($("explain-status"), explainStatus(isCurrent));
  update($("explain-faults"), isCurrent && job.error && paragraph("fault", job.error));
  update($("explanation"), result && [
    simulatedNotice(result),
    warnings(result.warnings),
    result.sentences.map((sentence) => paragraph("", sentence)),
    paragraph("aside", "A factor of 0.2 means a fifth of the control's value, and 0 a complete loss. The probabilities compare only ",
      "the changes that were tried, so the first can be likely and still not fit. “Tied” marks a change that your counts cannot tell from the first."),
    result.strains.map((each) => strainCard(result, each)),
    picture(result.figure, "The best explanations, drawn over your counts"),
    methodsAndDownloads("explain", result, {}),
  ]);
}
