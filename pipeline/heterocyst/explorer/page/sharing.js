// Keeps the state in the fragment of the address, and shows a state that arrives there or is pasted.
// Safari allows 100 changes of the address in 30 seconds. A burst of 20 and then one in 400 ms stay below that.
const ADDRESS_BURST = 20, ADDRESS_MS = 400;
let addressDue = -Infinity, addressTimer; // the time from which the address may change again, and the timer that waits for it

const currentFragment = () => writeFragment(currentState());
const fingerprints = (state) => `${state.fingerprint} ${state.pinned?.fingerprint}`;

function updateAddress() {
  addressTimer ??= setTimeout(() => {
    addressTimer = undefined;
    const fragment = currentFragment();
    if (fragment === location.hash) return;
    addressDue = Math.max(addressDue, performance.now() - ADDRESS_BURST * ADDRESS_MS) + ADDRESS_MS;
    history.replaceState(null, "", fragment);
  }, Math.max(addressDue - performance.now(), 0));
}

function sayAboutSharing(text, className) {
  showMessage("shared", text);
  $("shared").className = className;
}

// Takes a fragment, or a whole address, of which only the fragment is read. Without one, the page starts afresh.
function showFragment(text) {
  const fragment = text.slice(text.indexOf("#") + 1).replace(/\s/g, "");
  try {
    const state = fragment ? readFragment(fragment) : { model: DATA.models[0].key };
    showState({ time: Math.min(FIRST_HOUR, modelOf(controlsOf(state)).hours), colour: null, ...state });
    play(state.time === undefined && !matchMedia("(prefers-reduced-motion: reduce)").matches);
    if (fragment && fingerprints(state) !== fingerprints(currentState())) {
      sayAboutSharing("Warning: These settings were made with another version of the model or the config, so the picture may differ.", "warning");
    }
    return true;
  } catch (error) {
    if (!controls) showFragment("");
    showTab("model");
    sayAboutSharing(`The shared settings were not used. ${error.message}`, "fault");
    $("fragment").value = text; // so that it can be mended, since the address goes back to what is shown
    updateAddress();
    return false;
  }
}

// Copying pauses, so that the fragment holds the time that is shown. It stays in the box, in case the clipboard is barred.
$("copy").onclick = async () => {
  play(false);
  $("fragment").value = currentFragment();
  try {
    await navigator.clipboard.writeText($("fragment").value);
    sayAboutSharing("The settings are copied, without the secret token or your data. Paste them into any running page.", "note");
  } catch {
    $("fragment").select();
    sayAboutSharing("The browser bars the clipboard. The settings are selected in the box, so press Ctrl-C or ⌘-C.", "note");
  }
};
$("fragment").onfocus = () => $("fragment").select();
$("share").onsubmit = (event) => {
  event.preventDefault();
  if (showFragment($("fragment").value)) $("fragment").value = "";
};
onhashchange = ({ newURL }) => showFragment(new URL(newURL).hash);
