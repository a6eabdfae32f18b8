// The view of the user's data. This file keeps the list of files in step with the server, and takes in new files.
{
const NO_STUDY = { key: null, files: [], strains: [] };
let study = NO_STUDY; // the server's last description of this tab's files
const waiting = []; // the changes to the files that have not been answered yet
let lastChange = Promise.resolve();

// Changes whenever the counts that can be used do.
const revision = () => `${study.key}/${study.revision}`;

function showFault({ message }) {
  $("files-faults").append(paragraph("fault", message));
  $("files-faults").scrollIntoView({ block: "nearest" });
}

async function send(route, body, query) {
  const { key } = study;
  try {
    return await post(`data/${route}`, body, { key, ...query });
  } catch (error) {
    if (error.gone && key === study.key) {
      study = NO_STUDY;
      offerCounts([]);
      showFault(error);
      show();
    }
    throw error;
  }
}

const ask = async (route, body = {}) => (await send(route, JSON.stringify(body))).json();

function show() {
  showFiles();
  showContrast();
  showExplanation();
  // Until a change is answered, nobody knows whether the results still hold.
  $("contrast").inert = $("explanation").inert = waiting.length > 0;
}

// The example makes way for the user's own counts, so that the two are never pooled.
async function dropExample() {
  const example = study.files.find(({ simulated }) => simulated);
  if (example && study.files.some(({ simulated, samples }) => !simulated && samples.length)) study = await ask("remove", { id: example.id });
}

// Changes are sent one after another, so their answers arrive in order. One that fails leaves the files as they were.
function changeFiles(activity, request, isCorrection = false) {
  if (!waiting.length) update($("files-faults"));
  waiting.push({ activity, isCorrection });
  show();
  lastChange = lastChange.then(async () => {
    const before = revision();
    try {
      if (!study.key) study = await ask("new");
      study = await (await request()).json();
      await dropExample();
    } catch (error) {
      if (!error.gone) showFault(error);
    }
    waiting.shift();
    if (revision() !== before) offerCounts(study.files);
    show();
  });
}

function addFiles(files, folders = []) {
  showTab("data");
  $("drop-zone").scrollIntoView({ block: "nearest" });
  for (const file of files) {
    changeFiles(`Reading ${file.name}…`, () => {
      if (folders.includes(file.name)) throw new Error(`${file.name} is a folder. Open it, and drop the files that are in it.`);
      if (file.size > DATA.mostBytes) throw new Error(`${file.name} was not added, because it is past the limit of ${DATA.mostBytes / 1e6} MB.`);
      return send("add", file, { name: file.name });
    });
  }
}

{% include "data_parts.js" %}
{% include "data_files.js" %}
{% include "data_contrast.js" %}
{% include "data_explain.js" %}

$("choose").onclick = () => $("file").click();
$("file").onchange = () => {
  addFiles([...$("file").files]);
  $("file").value = ""; // so that the same file can be chosen again
};
$("example").onclick = () => {
  $("files-title").focus();
  changeFiles("Preparing the example…", () => send("example"));
};
$("template").onclick = () => send("template").then((response) => response.blob()).then(
  (blob) => saveFile(blob, "simulated_example.csv"),
  showFault,
);

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
document.ondragover = (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = (event) => event.relatedTarget || document.body.classList.remove("dragging");
document.ondrop = (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry());
  addFiles([...event.dataTransfer.files], entries.filter((entry) => entry?.isDirectory).map(({ name }) => name));
};
addEventListener("pagehide", ({ persisted }) => {
  if (study.key && !persisted) navigator.sendBeacon(`/data/close?${new URLSearchParams({ token: TOKEN, key: study.key })}`);
});
show();
}
