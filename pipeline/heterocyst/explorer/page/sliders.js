// A slider is logarithmic, from a tenth to ten times the condition's value, and its left end is 0. If that value is 0,
// the model's default is used, and if that is 0 too, the range is 0.001 to 10,000. The box takes any number.
const NOTCHES = 100;

function slider({ name, meaning, unit, default: fileValue }, value, start, changed) {
  const middle = value || fileValue;
  const valueAt = (notch) => notch === 0 ? 0 : middle ? middle * 100 ** (notch / NOTCHES - 0.5) : 10 ** (7 * notch / NOTCHES - 3);
  const notchOf = (number) => NOTCHES * (middle ? Math.log10(number / middle) / 2 + 0.5 : (Math.log10(number) + 3) / 7);
  const range = make("input", { type: "range", min: 0, max: NOTCHES, id: `slider-${name}` });
  const box = make("input", { type: "number", step: "any", ariaLabel: `Value of ${name}` });
  const reset = make("button", { type: "button", ariaLabel: `Reset ${name}`, title: "Reset" }, "↺");
  const words = make("small", {}, ` ${meaning}${unit ? ` (${unit})` : ""}`);
  const row = make("div", { className: "slider" }, make("label", { htmlFor: range.id }, make("b", {}, name), words), range, box, reset);

  function show(number) {
    // The box cuts off the end of a long number, which must not hide its size.
    const losesSize = String(number).length > 8 && !(Math.abs(number) >= 0.01 && Math.abs(number) < 1e5);
    box.value = losesSize ? number.toExponential(2).replace("+", "") : number;
    box.title = number;
    range.value = Math.max(Math.round(notchOf(number)) || 0, 0);
    range.ariaValueText = `${number} ${unit}`;
    row.classList.toggle("changed", number !== value);
  }
  function set(number) {
    show(number);
    changed(number);
  }
  range.oninput = () => set(valueAt(Number(range.value)) === middle ? middle : Number(rounded(valueAt(Number(range.value)))));
  box.onchange = () => set(Number.isFinite(box.valueAsNumber) ? box.valueAsNumber : value);
  reset.onclick = () => set(value);
  show(start);
  return row;
}
