// Draws the two plots as SVG.
const FRAME = { left: 66, right: 450, top: 10, bottom: 208 };
const MOST_LABELLED_MARKS = 4, MOST_LABEL_CHARACTERS = 28, MARK_LINE = 14, LETTER_WIDTH = 6.8, DOT_RADIUS = 3;

function shape(svg, tag, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  svg.append(element);
  return element;
}

// A number that would not fit beside the axis is written with an exponent.
const tickLabel = (value) => rounded(value, 6).length > 5 ? Number(rounded(value)).toExponential().replace("+", "") : rounded(value, 6);

function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => (high - low) / each <= 6) ?? 10 * power;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

// Empties the plot, draws its axes, and returns the two scales.
function axes(svg, [x0, x1], [y0, y1], xLabel, yLabel) {
  const x = (value) => FRAME.left + (value - x0) / (x1 - x0) * (FRAME.right - FRAME.left);
  const y = (value) => FRAME.bottom - (value - y0) / (y1 - y0) * (FRAME.bottom - FRAME.top);
  svg.replaceChildren();
  for (const tick of ticks(y0, y1)) {
    shape(svg, "path", { d: `M${FRAME.left} ${y(tick)}H${FRAME.right}`, stroke: "#e4e4e4" });
    shape(svg, "text", { x: FRAME.left - 6, y: y(tick) + 4, "text-anchor": "end" }, tickLabel(tick));
  }
  for (const tick of ticks(x0, x1)) {
    shape(svg, "text", { x: x(tick), y: FRAME.bottom + 16, "text-anchor": "middle" }, rounded(tick, 6));
  }
  shape(svg, "path", { d: `M${FRAME.left} ${FRAME.top}V${FRAME.bottom}H${FRAME.right}`, stroke: "#333", fill: "none" });
  shape(svg, "text", { x: (FRAME.left + FRAME.right) / 2, y: 244, "text-anchor": "middle" }, xLabel);
  shape(svg, "text", { transform: "translate(12 109) rotate(-90)", "text-anchor": "middle" }, yLabel);
  return [x, y];
}

const sayEmpty = (svg, text) => shape(svg, "text", { class: "empty now", x: (FRAME.left + FRAME.right) / 2, y: 105, "text-anchor": "middle" }, text);
const PINNED_LINE = { stroke: "var(--pinned)", "stroke-width": 2, "stroke-dasharray": "6 3", fill: "none" };

// Each histogram is [lengths, fractions], or missing.
function drawHistogram(svg, now, pinned, counted) {
  const points = (each) => each ? each[0].map((length, k) => [length, 100 * each[1][k]]) : [];
  const all = [now, pinned, counted].flatMap(points).filter(([, percent]) => percent > 0.2);
  const longest = Math.max(20, ...all.map(([length]) => length)) + 1, highest = Math.max(5, ...all.map(([, percent]) => percent));
  const [x, y] = axes(svg, [-1, longest], [0, 1.08 * highest], "Length of the interval (cells)", "Intervals (%)");
  const visible = (each) => points(each).filter(([length]) => length < longest);
  for (const [length, percent] of visible(now)) {
    const width = 0.85 * (x(1) - x(0));
    shape(svg, "rect", { x: x(length) - width / 2, y: y(percent), width, height: y(0) - y(percent), fill: "var(--now)", opacity: 0.75 });
  }
  if (pinned) {
    const percentages = new Map(visible(pinned));
    shape(svg, "polyline", { points: Array.from({ length: longest }, (_, k) => [x(k), y(percentages.get(k) ?? 0)]).join(" "), ...PINNED_LINE });
  }
  for (const [length, percent] of visible(counted)) shape(svg, "circle", { cx: x(length), cy: y(percent), r: 3.5, stroke: "white" });
  if (!now?.[0].length) sayEmpty(svg, "no intervals at this time");
}

// Lists the treatments and steps as [time, words, owner]. One that both views have is listed once.
function marksOf(now, pinned) {
  const ofPinned = pinned?.marks.filter((mark) => !now.marks.some((other) => String(other) === String(mark))) ?? [];
  return [...now.marks.map((mark) => [...mark, "now"]), ...ofPinned.map((mark) => [...mark, "pinned"])].sort(([a], [b]) => a - b);
}

// The first few marks get a line of text each, to their right if it fits there.
function drawMarks(svg, x, marks) {
  const top = (row) => FRAME.top + MARK_LINE * Math.min(row, MOST_LABELLED_MARKS);
  for (const [row, [when, , owner]] of marks.entries()) shape(svg, "path", { class: `mark ${owner}`, d: `M${x(when)} ${top(row)}V${FRAME.bottom + 5}` });
  for (const [row, [when, words, owner]] of marks.slice(0, MOST_LABELLED_MARKS).entries()) {
    const label = shortened(words, MOST_LABEL_CHARACTERS), side = x(when) + LETTER_WIDTH * label.length < FRAME.right ? 1 : -1;
    const place = { x: x(when) + 4 * side, y: top(row) + 11, "text-anchor": side > 0 ? "start" : "end" };
    shape(svg, "text", { class: `mark ${owner}`, ...place }, label);
  }
}

// Returns a part of the plot with the same coordinates, which cuts off whatever leaves the frame.
function withinFrame(svg) {
  const box = { x: FRAME.left, y: FRAME.top, width: FRAME.right - FRAME.left + DOT_RADIUS, height: FRAME.bottom - FRAME.top + 1 };
  return shape(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
}

// Splits a quantity where it is undefined, into lists of [time, value, two standard errors].
function definedStretches({ times, statistics }, quantity) {
  const [values, errors] = statistics[quantity], stretches = [];
  for (const [k, value] of values.entries()) {
    if (value === null) continue;
    if ((values[k - 1] ?? null) === null) stretches.push([]);
    stretches.at(-1).push([times[k], value, 2 * errors[k]]);
  }
  return stretches;
}

// `now` and `pinned` are views, and `counted` is [time, value, error].
function drawSeries(svg, { name: quantity, label, formula }, time, now, pinned, counted) {
  const rows = (view) => definedStretches(view, quantity).flat();
  const views = [now, pinned].filter((view) => view && Object.hasOwn(view.statistics, quantity));
  const end = Math.max(...views.map((view) => view.times.at(-1)));
  // The first eighth of the run is left out of the scale of a pattern statistic, which then rests on few intervals.
  const values = [...views.flatMap(rows).filter(([when]) => formula || when >= end / 8), ...counted ? [counted] : []].map(([, value]) => value);
  const low = 1.15 * Math.min(0, ...values), high = 1.15 * Math.max(0, ...values) || (low ? 0 : 1);
  // The axis goes on above the curves, to make room for the words of the marks.
  const marks = marksOf(...views), room = MARK_LINE * Math.min(marks.length, MOST_LABELLED_MARKS) / (FRAME.bottom - FRAME.top);
  const [x, y] = axes(svg, [0, end], [low, low + (high - low) / (1 - room)], "Time (h)", shortened(label.replace(/ \(.*/, ""), MOST_LABEL_CHARACTERS));
  const area = withinFrame(svg);
  for (const view of views) {
    const line = view === now ? { stroke: "var(--now)", "stroke-width": 2, fill: "none" } : PINNED_LINE;
    for (const stretch of definedStretches(view, quantity)) {
      const edge = (side) => stretch.map(([when, value, spread]) => [x(when), y(value + side * spread)]), [[cx, cy]] = edge(0);
      shape(area, "polygon", { points: [...edge(1), ...edge(-1).reverse()].join(" "), fill: line.stroke, opacity: 0.22 });
      if (stretch.length > 1) shape(area, "polyline", { points: edge(0).join(" "), ...line });
      else shape(area, "circle", { cx, cy, r: DOT_RADIUS, fill: line.stroke });
    }
  }
  drawMarks(svg, x, marks);
  shape(svg, "path", { d: `M${x(time)} ${FRAME.top}V${FRAME.bottom}`, stroke: "#777" });
  if (counted) {
    const [when, value, error] = counted;
    shape(area, "path", { d: `M${x(when)} ${y(value - 2 * error)}V${y(value + 2 * error)}`, stroke: "black" });
    shape(svg, "circle", { cx: x(when), cy: y(value), r: 4, stroke: "white" });
  }
  if (!rows(now).length) sayEmpty(svg, "undefined throughout the run");
}
