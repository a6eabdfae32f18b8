// Keeps the simulated results up to date with the controls and the pinned state, and saves them.
const FIRST_REPLICATES = 4, MORE_REPLICATES = 12, PATIENCE_MS = 5000;
let view, viewed; // the server's last answer, and the controls that it was for
let pinned; // the controls that were pinned for comparison, with their name and, once it has come, their view
let version = 0, isWaiting = false; // the number of calls to refresh, and whether a request is under way
let request, asked; // the controller of the request under way, and the controls at its start
let cancellableFrom; // the time from which a change of the controls cancels that request

const requestBody = (more) => JSON.stringify({ time: hours, upload: shownSample()?.source.upload, sample: shownSample()?.position, ...more });
const differs = (wanted) => JSON.stringify(wanted) !== JSON.stringify(viewed);
const isComplete = (state, { replicates }) => replicates >= modelOf(state).replicates;
const askForView = async (wanted) => (await post("view", requestBody(wanted), {}, request.signal)).json();

// The current and the pinned result take turns in getting more replicates.
function isPinnedNext() {
  if (!pinned?.view) return Boolean(pinned);
  return !isComplete(pinned.controls, pinned.view) && (isComplete(viewed, view) || pinned.view.replicates < view.replicates);
}

// Asks for a few replicates first, and then for more. Only one request is under way at a time, so an older answer
// never replaces a newer one. Changing a control cancels a request for more replicates, or one that takes very long.
async function refresh() {
  version++;
  updateAddress();
  if (controls !== asked && performance.now() >= cancellableFrom) request.abort();
  if (isWaiting) return;
  isWaiting = true;
  for (let begun; ;) {
    const isAsked = begun !== version, isNew = differs(controls);
    begun = version;
    [request, asked] = [new AbortController(), controls];
    cancellableFrom = performance.now() + (isNew ? PATIENCE_MS : 0);
    $("status").textContent = isNew ? "Simulating…" : `${view.replicates} filaments so far…`;
    try {
      if (isNew) await updateView(FIRST_REPLICATES);
      else if (isAsked) await updateView(view.replicates);
      else if (isPinnedNext()) await updatePinned(pinned);
      else if (!isComplete(viewed, view)) await updateView(view.replicates + MORE_REPLICATES);
      else break;
      showMessage("error", "");
      draw();
    } catch (error) {
      if (request.signal.aborted) continue;
      showMessage("error", error.message);
      if (begun === version) break;
    }
  }
  isWaiting = false;
  const isStale = differs(controls);
  document.body.classList.toggle("stale", isStale);
  if (isStale) $("status").textContent = view ? "The plots show earlier settings." : "";
  else $("status").textContent = `The plots below pool ${view.replicates} filament${view.replicates === 1 ? "" : "s"}.`;
}

async function updateView(replicates) {
  const wanted = controls, isNew = differs(wanted), answer = await askForView({ controls: wanted, replicates, with_player: isNew });
  if (isNew) await loadRecording(answer.recording);
  [view, viewed] = [answer, wanted];
  document.body.classList.remove("stale");
}

// A pinned result gets all its replicates too, so that it does not depend on the moment at which it was pinned.
async function updatePinned(target) {
  const replicates = target.view ? target.view.replicates + MORE_REPLICATES : FIRST_REPLICATES;
  target.view = await askForView({ controls: target.controls, replicates, upload: null })
    .catch((error) => { throw new Error(`The pinned settings cannot be shown: ${error.message}`); });
}

const legendNames = () => ({
  name: !differs(controls) && controlsName || inWords(viewed, pinned?.controls),
  pinned_name: pinned && (pinned.name || inWords(pinned.controls, viewed)),
});

function pin(state) {
  pinned = state;
  $("pin").ariaPressed = String(Boolean(pinned));
  $("pin").textContent = pinned ? "Unpin" : "Pin to compare";
}

$("pin").onclick = () => {
  pin(pinned || !view ? undefined : { view, controls: viewed, name: differs(controls) ? undefined : controlsName });
  draw();
  refresh();
};

for (const button of $("saves").querySelectorAll("button")) {
  button.onclick = async () => {
    const name = button.value === "figure.pdf" ? `figure.${$("format").value}` : button.value;
    const shown = view && {
      controls: viewed, replicates: view.replicates, quantity: $("quantity").value, colour: recording && $("variable").value,
      ...pinned?.view && { pinned: pinned.controls, pinned_replicates: pinned.view.replicates }, ...legendNames(),
      sample_name: $("sample").selectedOptions[0]?.text,
    };
    try {
      saveFile(await (await post(`save/${name}`, requestBody(shown ?? { controls }))).blob(), name === "config.yaml" ? "explored.yaml" : name);
    } catch (error) {
      showMessage("error", error.message);
    }
  };
}
