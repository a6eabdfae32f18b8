// Step 1: a card for each file, which shows how it was read and lets the user correct that.
const KINDS = { counts: "Counts", mask: "Mask of cells", image: "Microscope image" };
const HETEROCYST_SIGNS = { dim: "dim (chlorophyll)", bright: "bright (a marker)", large: "larger than other cells" };
const LONGEST_NOTE = 300; // in characters
const overlays = new Map(); // for each mask's id, the version of its overlay and the picture, once that has arrived

// `part` is "roles" or "options". The other entries are looked up when the request's turn comes, so none is undone.
function correct({ id, name }, part, key, value) {
  changeFiles(`Reading ${name} again…`, () => {
    const entries = Object.entries({ ...study.files.find((file) => file.id === id)?.[part], [key]: value });
    return send("change", JSON.stringify({ id, [part]: Object.fromEntries(entries.filter(([, each]) => each)) }));
  }, true);
}

const removeFile = ({ id, name }) => changeFiles(`Removing ${name}…`, () => send("remove", JSON.stringify({ id })));

// A label and its control, which is a menu if there are `choices` and otherwise a box for text.
function field(file, key, label, { choices, value = file.options[key] ?? "", placeholder = "" } = {}) {
  const id = `option-${file.id}-${key}`, onchange = ({ target }) => correct(file, "options", key, target.value);
  const control = choices ? element("select", { id, onchange }, options(choices, value)) : element("input", { id, value, placeholder, onchange });
  return [element("label", { htmlFor: id }, label), control];
}

const fields = (...children) => element("div", { className: "fields" }, children);

function preview(file) {
  const roles = file.rolesOnOffer.map(({ role, label }) => [role, label]);
  const headers = file.columns.map(({ header, role }) => [
    element("span", { title: header }, header),
    element("select", { ariaLabel: `What the column ${header} holds`, onchange: ({ target }) => correct(file, "roles", header, target.value) },
      options(roles, Object.hasOwn(file.roles, header) ? file.roles[header] : role)),
  ]);
  const length = Math.max(...file.columns.map(({ values }) => values.length));
  const rows = Array.from({ length }, (_, k) => file.columns.map(({ values }) => values[k]));
  return [
    paragraph("", "Check what each column holds, and correct it from its menu. These are the first rows."),
    table(`The first rows of ${file.name}`, headers, rows, "preview"),
  ];
}

function countsDetails(file) {
  const settings = file.optionsOnOffer.map(({ key, title, meaning, ...control }) =>
    field(file, key, [element("b", {}, title), " ", element("span", { className: "aside" }, meaning)], control));
  return [file.columns.length > 0 && preview(file), folded("Further options", fields(settings))];
}

function overlayOf({ id, name, overlay: version }) {
  if (overlays.get(id)?.version !== version) {
    const entry = { version, text: "Drawing the overlay…" };
    overlays.set(id, entry);
    ask("overlay", { id }).catch((error) => ({ text: error.message })).then((answer) => Object.assign(entry, answer)).then(show);
  }
  const { image, text } = overlays.get(id);
  return image ? picture(image, `The filaments and heterocysts that were found in ${name}`) : paragraph("aside", text);
}

const kindField = (file) => field(file, "kind", "This file is", { choices: [["mask", "a mask"], ["image", "an image"]], value: file.kind });

function maskDetails(file) {
  const images = study.files.filter(({ kind }) => kind === "image").map(({ name }) => [name, name]);
  const channels = file.channels.map(({ value, label }) => [String(value), label]);
  const settings = fields(
    field(file, "strain", "Strain", { value: file.strain ?? "", placeholder: "such as WT" }),
    field(file, "time", "Hours after step-down", { value: file.time ?? "", placeholder: "such as 24" }),
    field(file, "replicate", "Culture", { value: file.replicate ?? "", placeholder: "such as 1" }),
    field(file, "image", "Its image", { choices: [["", file.image ? "find it by its name" : "none yet"], ...images], value: file.image ?? "" }),
    field(file, "heterocysts", "Heterocysts are", { choices: Object.entries(HETEROCYST_SIGNS), value: file.heterocysts }),
    channels.length > 1 && field(file, "channel", "Channel", { choices: [["", "not chosen"], ...channels] }),
  );
  const further = folded("Further options", fields(
    field(file, "threshold", "Threshold for heterocysts", { placeholder: "automatic" }),
    field(file, "pixel_size", "Size of a pixel (µm)", { placeholder: "from the file" }),
    kindField(file),
  ));
  const advice = paragraph("aside", "Check that a white line follows each filament, and that each heterocyst has an orange outline.");
  return element("div", { className: "traced" }, element("div", { className: "settings" }, settings, further), file.overlay && element("div", {}, overlayOf(file), advice));
}

const imageDetails = (file) => file.mask ? paragraph("aside", `This is the image of ${file.mask}.`) : fields(kindField(file));

// A note that lists every sample is folded away.
const brief = (note) => note.length <= LONGEST_NOTE ? note
  : folded([shortened(note, LONGEST_NOTE / 3), " ", element("span", { className: "link" }, "Show all")], note);

function card(file) {
  const choose = (layout) => () => correct(file, "options", "layout", layout);
  const overlay = () => {
    showTab("model");
    showCounts(file);
    $("sample").focus();
  };
  return element("article", { id: `card-${file.id}`, className: "card", ariaLabel: file.name },
    element("div", { className: "row" },
      element("h3", { tabIndex: -1 }, file.name),
      badge("", KINDS[file.kind]),
      file.simulated && badge("caution", "Simulated data"),
      file.error && badge("bad", "Not used"),
      element("span", { className: "actions" },
        file.samples.length > 0 && button("Draw over the model", overlay, { id: `draw-${file.id}` }),
        button("Remove", () => removeFile(file), { id: `remove-${file.id}`, ariaLabel: `Remove ${file.name}` }))),
    element("div", { className: "messages", ariaLive: "polite" },
      file.error && paragraph("fault", file.error),
      Object.entries(file.choices ?? {}).map(([layout, meaning]) => button(meaning, choose(layout), { className: "choice" })),
      warnings(file.warnings)),
    file.notes.length > 0 && element("div", { className: "notes aside" }, element("b", {}, "How it was read"), bullets(file.notes.map(brief))),
    { counts: countsDetails, mask: maskDetails, image: imageDetails }[file.kind](file));
}

const unusedFiles = () => study.files.filter(({ error }) => error).map(({ name }) => name);

function showFiles() {
  const unused = unusedFiles().length;
  const summary = [
    `You have added ${counted(study.files.length, "file")}.`,
    study.strains.length > 1 && `There are ${study.strains.length} strains: ${shortened(study.strains.join(", "), LONGEST_NOTE / 3)}.`,
    unused > 0 && `${counted(unused, "file")} cannot be used yet.`,
  ];
  $("study").classList.toggle("empty", !study.files.length);
  update($("files-status"), waiting[0]?.activity ?? (study.files.length > 0 && present(summary).join(" ")));
  // While a correction waits for its answer, its menu shows what the user chose.
  if (waiting.some(({ isCorrection }) => isCorrection)) return;
  const focused = document.activeElement, heading = focused.closest(".card")?.querySelector("h3");
  update($("reading"), study.files.map(card));
  // The control that had the focus may be gone, and its card too.
  if (!focused.isConnected) (heading?.isConnected ? heading : $("files-title")).focus({ preventScroll: true });
}
