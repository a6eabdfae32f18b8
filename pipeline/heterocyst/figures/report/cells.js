// Decodes a recorded filament, wraps it into rows and paints it. The report and the explorer share this script.

// The value of each pattern of 16 bits as an IEEE 754 half-precision number. A power for each cell would be slow.
const HALVES = new Float32Array(2 ** 16).map((_, bits) => {
  const exponent = (bits >> 10) & 31, fraction = (bits & 1023) / 1024;
  return (bits >> 15 ? -1 : 1) * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
});

// Each frame becomes a list of cells: [heterocyst, size, ...variables, whether a break lies to its left].
async function unpack(recording) {
  const text = atob(recording.data), packed = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) packed[at] = text.charCodeAt(at); // many times quicker than Uint8Array.from
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const half = bytes.length / 2, total = half / recording.scales.length;
  let row = 0;
  return recording.counts.map((count) => Array.from({ length: count }, () => {
    const at = row++;
    return recording.scales.map((scale, column) =>
      scale * HALVES[bytes[column * total + at] | (bytes[half + column * total + at] << 8)]);
  }));
}

// Returns a box for each cell, starting a new row at the canvas's right edge.
function layOut(cells, look, canvas, pixelsPerUm) {
  const margin = 2 * pixelsPerUm, height = look.width * pixelsPerUm;
  let x = margin, y = margin;
  return cells.map((cell) => {
    const width = cell[1] * pixelsPerUm;
    if (cell.at(-1)) x += look.gap * pixelsPerUm;
    if (x + width > canvas.width - margin) [x, y] = [margin, y + height + 1.4 * pixelsPerUm];
    x += width;
    return { x: x - width, y, width, height };
  });
}

// Returns the height of a canvas that fits every frame.
function heightFor(frames, look, canvas, pixelsPerUm) {
  const lowest = Math.max(...frames.map((cells) => layOut(cells, look, canvas, pixelsPerUm).at(-1)?.y ?? 0));
  return lowest + (look.width + 2.4) * pixelsPerUm;
}

function paint(canvas, cells, boxes, look, { colour, range: [low, high] }, column) {
  const context = canvas.getContext("2d");
  context.clearRect(0, 0, canvas.width, canvas.height);
  context.fillStyle = colour;
  cells.forEach((cell, number) => {
    const { x, y, width, height } = boxes[number];
    context.beginPath();
    context.roundRect(x + 1, y, Math.max(width - 2, 1), height, height / 3);
    context.globalAlpha = Math.min(Math.max((cell[2 + column] - low) / (high - low), 0), 1);
    context.fill();
    context.globalAlpha = 1;
    // A black edge separates a heterocyst's outline from its fill.
    for (const stroke of cell[0] ? [["black", height / 3], [look.heterocyst, height / 6]] : [[look.wall, 1]]) {
      [context.strokeStyle, context.lineWidth] = stroke;
      context.stroke();
    }
  });
}
