// Drawing one state of the explorer: the panels, their colour bars and the profile along a wall.

const PANELS = ["linear", "registered", "truth", "linearError", "registeredError"];
const MOST_PIXELS = 300000;
const PLANE = { left: 58, right: 14, top: 6, bottom: 38 }, BAR = { left: 40, right: 40, top: 2, bottom: 38 };
const WALL_COLOUR = "#00c896", MESH_INK = [0, 170, 255];

class Scene {
  constructor(model, root) {
    const { data, array } = model;
    const canvas = (name) => root.querySelector(`canvas[data-shows="${name}"]`);
    this.model = model;
    this.panels = Object.fromEntries(PANELS.map((name) => [name, new Axes(canvas(name), PLANE)]));
    this.bars = { field: new Axes(canvas("fieldBar"), BAR), error: new Axes(canvas("errorBar"), BAR) };
    this.profile = new Axes(canvas("profile"), { ...PLANE, left: 72 });
    this.edges = findEdges(model.triangles, data.mesh.nodes);
    this.outline = array(data.mesh.outline, Int32Array);
    this.walls = data.walls.map(({ name, nodes, arc }) => ({ name, nodes: array(nodes, Int32Array), arc: array(arc) }));
    this.table = (name) => new Uint32Array(array(data.colours[name], Uint8Array).buffer);
    this.buffer = document.createElement("canvas");
    const [width, height] = [0, 1].map((axis) => data.focus.high[axis] - data.focus.low[axis]);
    /** The height of a panel, over its width. */
    this.aspect = Math.min(0.7, Math.max(0.45, height / width));
  }

  /** Return the least view that holds the box from `low` to `high`. */
  viewOf(low, high) {
    const width = Math.max(high[0] - low[0], (high[1] - low[1]) / this.aspect);
    return { x: (low[0] + high[0]) / 2, y: (low[1] + high[1]) / 2, width };
  }

  /** Get ready to draw on the domain's `shape`. Returns the nodes that will show: only they need a prediction. */
  look({ field, view, wall }, shape) {
    this.fitRaster();
    this.repeats = this.raster.project(shape, view);
    this.raster.scan(this.repeats);
    this.keepScales(field, view, this.walls[wall], shape);
    const marks = new Uint8Array(shape.x.length);
    this.raster.markNodes(marks);
    for (const node of this.walls[wall].nodes) marks[node] = 1;
    return (this.nodes = marked(marks));
  }

  /** Then draw the `values` of a field, by panel. `deformed` is the mesh to lay over the registered one, if any. */
  draw({ field, view, wall, contours }, values, shape, deformed) {
    const { raster, scale } = this;
    const errors = [values.linearError, values.registeredError].filter(Boolean);
    const largest = Math.max(0.01 * scale.span, ...errors.map(largestSize)); // or the rounding would show as errors
    const errorColours = errorScale(largest, this.table("RdBu_r"));

    for (const [name, nodal] of Object.entries(values)) {
      const isError = errors.includes(nodal), { toShade, table } = isError ? errorColours : scale;
      const shades = new Float64Array(nodal.length);
      for (const node of this.nodes) shades[node] = toShade(nodal[node]);
      raster.paint(shades, table);
      if (contours && !isError) raster.drawContours();
      if (deformed && name === "registered") {
        raster.drawEdges(this.edges, raster.project(deformed, view), MESH_INK, 0.5);
      }
      raster.drawEdges(this.outline, this.repeats, BLACK, 0.7);
      this.drawPanel(this.panels[name], view, this.walls[wall], shape);
    }
    if (errors.length) drawColourBar(this.bars.error, errorColours, `Error in ${field.name}, by orders of magnitude`);
    this.drawProfile(this.walls[wall], field, values);
  }

  fitRaster() {
    const room = this.panels.linear.innerWidth() * window.devicePixelRatio;
    const width = Math.round(Math.min(room, Math.sqrt(MOST_PIXELS / this.aspect)));
    if (this.room === room) return;
    this.room = room;
    this.kept = null;
    this.raster = new Raster(width, Math.round(width * this.aspect), this.model.triangles);
    [this.buffer.width, this.buffer.height] = [width, this.raster.height];
  }

  /** Colours and axes span the training snapshots in view, and so stay put while a slider moves. */
  keepScales(field, view, wall, shape) {
    if (this.kept?.field === field && this.kept.view === view && this.kept.wall === wall) return;
    this.kept = { field, view, wall };
    const [least, most] = [field.least, field.most].map((entry) => this.model.array(entry));
    const range = [extent(this.raster.sample(least), 0.02)[0], extent(this.raster.sample(most), 0.02)[1]];
    this.scale = evenScale(range, this.table("magma"));
    drawColourBar(this.bars.field, this.scale, field.name);

    const isInView = (node) =>
      Math.max(Math.abs(shape.x[node] - view.x), Math.abs(shape.y[node] - view.y) / this.aspect) < view.width / 2;
    const [first, last] = (this.run = busiestRun(wall.nodes, isInView, (node) => most[node] - least[node]));
    const nodes = [...wall.nodes.subarray(first, last + 1)];
    const [low, high] = widened(extent(nodes.flatMap((node) => [least[node], most[node]])));
    this.profile.xRange = [wall.arc[first], wall.arc[last]];
    this.profile.yRange = [low - 0.1 * (high - low), high + 0.1 * (high - low)];
  }

  drawPanel(axes, view, wall, { x, y }) {
    axes.begin(Math.round(axes.innerWidth() * this.aspect));
    axes.xRange = [view.x - view.width / 2, view.x + view.width / 2];
    axes.yRange = [view.y - (this.aspect * view.width) / 2, view.y + (this.aspect * view.width) / 2];
    const { image } = this.raster, ratio = window.devicePixelRatio;
    if (image.width === Math.round(ratio * axes.width)) {
      axes.context.putImageData(image, Math.round(ratio * axes.left), Math.round(ratio * axes.top));
    } else {
      this.buffer.getContext("2d", IN_MEMORY).putImageData(image, 0, 0);
      axes.context.drawImage(this.buffer, 0, 0, axes.width, axes.height);
    }
    axes.inside(() => {
      const nodes = wall.nodes.subarray(this.run[0], this.run[1] + 1);
      const [first, last] = this.profile.xRange;
      axes.line(nodes.length, (k) => [x[nodes[k]], y[nodes[k]]], WALL_COLOUR, 2);
      const ahead = Math.max(1, wall.arc.findIndex((arc) => arc >= 0.9 * first + 0.1 * last));
      drawArrowhead(axes, ...[ahead - 1, ahead].map((k) => [axes.toX(x[wall.nodes[k]]), axes.toY(y[wall.nodes[k]])]));
    });
    axes.frame({ xLabel: "x", yLabel: "y" });
  }

  drawProfile({ name, nodes, arc }, field, values) {
    const axes = this.profile, { colours } = this.model.data;
    const styles = { truth: ["#bbb", 5], linear: [colours.linear, 1.6], registered: [colours.registered, 1.6] };
    const shown = [...nodes.subarray(this.run[0], this.run[1] + 1)];
    const reach = extent(shown.flatMap((node) => [values.linear[node], values.registered[node]]));
    axes.yRange = extent([...axes.yRange, ...reach]); // an overshoot widens it for good, or it would flicker
    axes.begin(190);
    axes.inside(() => {
      for (const [which, style] of Object.entries(styles)) {
        if (values[which]) axes.line(nodes.length, (k) => [arc[k], values[which][nodes[k]]], ...style);
      }
    });
    const xLabel = `Normalised arc length along ${name}, in the direction of the green arrow`;
    axes.frame({ xLabel, yLabel: field.name });
  }
}

/** Return the ends of the run of `nodes` in view along which most changes, or of all if none is in view. */
function busiestRun(nodes, isInView, change) {
  let best = [0, nodes.length - 1], most = -1;
  for (let first = 0, last = 0; first < nodes.length; first = last + 1) {
    let total = 0;
    for (last = first; last < nodes.length && isInView(nodes[last]); last++) total += change(nodes[last]);
    if (last - first > 1 && total > most) {
      best = [Math.max(0, first - 1), Math.min(last, nodes.length - 1)];
      most = total;
    }
  }
  return best;
}

function drawArrowhead({ context }, [x0, y0], [x1, y1]) {
  context.translate(x1, y1);
  context.rotate(Math.atan2(y1 - y0, x1 - x0));
  context.fillStyle = WALL_COLOUR;
  context.fill(new Path2D("M 8 0 L -6 6 L -6 -6"));
}
