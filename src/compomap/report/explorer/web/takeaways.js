// What leaves the page: the pictures as a PNG or on paper, the profile as CSV, and the command that predicts the same.

/** In CSS pixels. The second fits within the margins of A4 and of Letter. */
const PNG_WIDTH = 1100, PAPER_WIDTH = 680, PADDING = 16, LINE = 22;
/** As in compomap.io.inputs.sheet: a spreadsheet would take a cell that starts so for a formula. */
const FORMULA = /^'*\s*[-=+@]/;

function bindTakeaways(explorer) {
  explorer.find("png").onclick = () => {
    layOut(explorer, PNG_WIDTH);
    labelledPicture(explorer).toBlob((blob) => download("explorer.png", blob));
    layOut(explorer, null);
  };
  explorer.find("csv").onclick = () => {
    explorer.redraw(); // one may be waiting for its frame
    download("profile.csv", new Blob([profileTable(explorer)], { type: "text/csv" }));
  };
  explorer.find("copy").onclick = () => {
    const command = explorer.find("command");
    globalThis.getSelection().selectAllChildren(command);
    navigator.clipboard?.writeText(command.textContent).catch(() => {}); // if that is refused, it is still selected
  };
  globalThis.addEventListener("beforeprint", () => {
    layOut(explorer, PAPER_WIDTH);
    explorer.find("printed").textContent = explorer.describe();
  });
  globalThis.addEventListener("afterprint", () => layOut(explorer, null));
}

/** Redraw the pictures at once: sharply and in a fixed `width`, or without one for the screen again. */
function layOut(explorer, width) {
  explorer.find("pictures").style.width = width ? `${width}px` : "";
  Axes.sharpness = width && 2;
  explorer.redraw();
}

/** Return a canvas with all pictures as they lie on the page, under what they show. */
function labelledPicture(explorer) {
  const pictures = explorer.find("pictures"), frame = pictures.getBoundingClientRect(), ratio = Axes.sharpness;
  const canvas = document.createElement("canvas"), context = canvas.getContext("2d");
  const font = FONT.replace("12px", "16px");
  context.font = font;
  const lines = [[explorer.describe(), INK], [explorer.caution, CAUTION]].flatMap(([text, colour]) =>
    wrapped(text, (line) => context.measureText(line).width <= frame.width).map((line) => [line, colour])
  );
  const top = PADDING + LINE * lines.length;
  [canvas.width, canvas.height] = [frame.width + 2 * PADDING, top + frame.height + PADDING].map((size) => ratio * size);
  context.scale(ratio, ratio);
  Object.assign(context, { font, fillStyle: "white", textBaseline: "top" });
  context.fillRect(0, 0, canvas.width, canvas.height);
  lines.forEach(([line, colour], k) => {
    context.fillStyle = colour;
    context.fillText(line, PADDING, PADDING + LINE * k, frame.width);
  });
  for (const picture of pictures.querySelectorAll("canvas")) {
    const { x, y, width } = picture.getBoundingClientRect(), corner = [PADDING + x - frame.x, top + y - frame.y];
    if (width) context.drawImage(picture, ...corner.map(Math.round), picture.width / ratio, picture.height / ratio);
  }
  return canvas;
}

function wrapped(text, fits) {
  const lines = [];
  for (const word of text.split(" ").filter(Boolean)) {
    if (lines.length && fits(`${lines.at(-1)} ${word}`)) lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** Return the whole profile, also beyond the part that is plotted, with the parameters and the wall in every row. */
function profileTable({ scene: { plot }, state, model: { data, isPlanar } }) {
  const columns = [
    [plot.profile.symbol, plot.along],
    ...data.mesh.points.map((_, axis) => ["xyz"[axis], plot.points[axis]]),
    ...SHOWN.filter((name) => plot.curves[name]).map((name) => [`${state.field.name} (${name})`, plot.curves[name]]),
  ];
  const quoted = (name) => `"${(FORMULA.test(name) ? `'${name}` : name).replaceAll('"', '""')}"`;
  const cell = (value) => (Number.isFinite(value) ? Number(value.toPrecision(9)) : "");
  const header = [...columns.map(([name]) => name), ...data.parameters.map(({ name }) => name), isPlanar ? "wall" : "section"];
  const same = [...state.parameters, quoted(plot.profile.name)];
  const rows = Array.from(plot.along, (_, k) => [...columns.map(([, values]) => cell(values[k])), ...same]);
  return [header.map(quoted), ...rows].map((row) => `${row.join()}\r\n`).join("");
}

/** Return the command that writes the model's own prediction at these `values`, quoted for a POSIX shell. */
function predictCommand(values, parameters) {
  const quoted = (word) => (/^\w[\w.+=/-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const pairs = parameters.map(({ name }, k) => quoted(`${name}=${values[k]}`));
  return `compomap predict model.nc ${pairs.join(" ")} -o flow.vtu`;
}

function download(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000); // a browser may first ask where to save it
}

/** Paper cannot be clicked, so folded sections are open there. */
function unfoldInPrint() {
  globalThis.addEventListener("beforeprint", () => {
    const folded = document.querySelectorAll("details:not([open])");
    const setOpen = (open) => folded.forEach((details) => (details.open = open));
    setOpen(true);
    globalThis.addEventListener("afterprint", () => setOpen(false), { once: true });
  });
}
