// The report's filament player: its menus, its time slider and the values of the cell under the pointer.
"use strict";
const { look, recordings } = JSON.parse(document.getElementById("player-data").textContent);
const [condition, variable, play, time, clock, readout, canvas] =
  ["condition", "variable", "play", "time", "clock", "readout", "filament"].map((id) => document.getElementById(id));
const PIXELS_PER_UM = 10, FIRST_TIME_H = 24, FRAME_MS = 120;
let shown, boxes = [], timer = null, pointer = null;

function draw() {
  const frame = Number(time.value), cells = shown.frames[frame];
  boxes = layOut(cells, look, canvas, PIXELS_PER_UM);
  paint(canvas, cells, boxes, look, shown.variables[variable.selectedIndex], variable.selectedIndex);
  const part = cells.length < shown.totals[frame] ? `first ${cells.length} of ` : "";
  clock.textContent = `${shown.times[frame]} h, ${part}${shown.totals[frame]} cells`;
  describe();
}

function describe() {
  const number = pointer ? boxes.findIndex(({ x, y, width, height }) =>
    pointer.x >= x && pointer.x < x + width && pointer.y >= y && pointer.y < y + height) : -1;
  if (number < 0) {
    readout.textContent = "Point at a cell to see its values.";
    return;
  }
  const [heterocyst, size, ...values] = shown.frames[time.value][number];
  const levels = shown.variables.map(({ name, unit }, k) => `${name} ${Number(values[k].toPrecision(3))} ${unit}`.trim());
  readout.textContent =
    `Cell ${number + 1}: ${heterocyst ? "heterocyst" : "vegetative"}, ${size.toFixed(2)} µm. ${levels.join(", ")}.`;
}

async function choose() {
  const recording = recordings[condition.selectedIndex], frames = await unpack(recording);
  if (recording !== recordings[condition.selectedIndex]) return; // the user chose another while this one was decoded
  const hours = shown ? shown.times[time.value] : FIRST_TIME_H;
  shown = { ...recording, frames };
  const coloured = variable.value; // conditions may be of different models
  variable.replaceChildren(...shown.variables.map(({ name }) => new Option(name, name, false, name === coloured)));
  time.max = frames.length - 1;
  const nearest = shown.times.findIndex((other) => other >= hours);
  time.value = nearest < 0 ? time.max : nearest;
  canvas.height = heightFor(frames, look, canvas, PIXELS_PER_UM);
  draw();
}

function togglePlay() {
  if (!timer && time.value === time.max) time.value = 0;
  timer = timer ? clearInterval(timer) : setInterval(() => {
    time.stepUp();
    draw();
    if (time.value === time.max) togglePlay();
  }, FRAME_MS);
  play.textContent = timer ? "Pause" : "Play";
}

recordings.forEach(({ name }) => condition.add(new Option(name)));
condition.onchange = choose;
variable.onchange = time.oninput = draw;
play.onclick = togglePlay;
canvas.onpointermove = canvas.onpointerdown = (event) => {
  const frame = canvas.getBoundingClientRect(), zoom = canvas.width / frame.width;
  pointer = { x: (event.clientX - frame.left) * zoom, y: (event.clientY - frame.top) * zoom };
  describe();
};
choose();
