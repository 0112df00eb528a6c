// Drawing one state of the explorer: the panels, their colour bars and the profile along a wall.

const PANELS = ["linear", "registered", "truth", "linearError", "registeredError"];
/** Of a panel on the screen, where it must follow a slider. */
const MOST_PIXELS = 300000;
/** In pixels. A regressed shape changes a little even with a parameter that does not move it. */
const STILL = 0.01;
const WALL_COLOUR = "#00c896", MESH_INK = [0, 170, 255];
/** Behind a planar domain, and behind a body, which has no outline to set it off. */
const WHITE = 0xffffffff, GREY = 0xffdddddd;

class Scene {
  constructor(model, root) {
    const { data, array } = model;
    const canvas = (name) => root.querySelector(`canvas[data-shows="${name}"]`);
    this.model = model;
    this.panels = Object.fromEntries(PANELS.map((name) => [name, new Axes(canvas(name), PLANE)]));
    this.bars = { field: new Axes(canvas("fieldBar"), BAR), error: new Axes(canvas("errorBar"), BAR) };
    this.plot = new ProfilePlot(canvas("profile"), model);
    this.edges = findEdges(model.triangles, data.mesh.nodes);
    this.outline = array(data.mesh.outline, Int32Array);
    this.profiles = data.profiles.map((profile) => new Profile(profile, array));
    this.table = (name) => new Uint32Array(array(data.colours[name], Uint8Array).buffer);
    this.buffer = document.createElement("canvas");
    const [low, high] = data.sides[0].features, [width, height] = [0, 1].map((axis) => high[axis] - low[axis]);
    /** The height of a panel, over its width. */
    this.aspect = Math.min(model.isPlanar ? 0.7 : 0.85, Math.max(0.45, height / width));
  }

  /** Return the least view that holds the box from `low` to `high`. */
  viewOf([low, high]) {
    const width = Math.max(high[0] - low[0], (high[1] - low[1]) / this.aspect);
    return { x: (low[0] + high[0]) / 2, y: (low[1] + high[1]) / 2, width };
  }

  /** Return the place that a pixel of a panel has in a `view`. */
  placeOf([column, row], view) {
    const { width, height } = this.panels.linear, size = view.width / width;
    return { x: view.x + (column - width / 2) * size, y: view.y - (row - height / 2) * size };
  }

  /** Get ready to draw on the domain's `shape`. Returns the nodes that will show: only they need a prediction. */
  look({ field, side, view, wall }, shape) {
    this.fitRaster();
    const { model } = this, profile = this.profiles[wall];
    if (!this.isScanned(shape, side, view)) this.scan(shape, side, view);
    const marks = this.inView.slice();
    /** In space, the nodes that are not hidden. */
    this.show = model.isPlanar ? null : this.inView;
    this.plot.follow(profile, shape);
    this.line = side.axes.slice(0, 2).map((axis) => this.plot.points[axis]);
    this.isHidden = this.show && !profile.read(this.show).some((share) => share > 0.99);
    this.keepScales(field, view, profile);
    for (const node of profile.nodes) marks[node] = 1;
    return (this.nodes = marked(marks));
  }

  /** Find which cell each pixel shows. */
  scan(shape, side, view) {
    const { raster, model } = this;
    this.scanned = { raster, side, view, points: shape.points.map((axis) => axis.slice()) };
    this.repeats = raster.project(shape, side, view);
    raster.scan(this.repeats, model.data.mesh.dimension === 3 && this.facing(shape, side));
    if (!model.isPlanar) raster.hide(shape.points[side.axes[2]].map((depth) => side.sign * depth));
    this.inView = new Uint8Array(model.allNodes.length);
    raster.markNodes(this.inView);
  }

  /** Tell whether the last scan still holds, as it does while a slider moves that leaves the shape alone. */
  isScanned({ points }, side, view) {
    const { scanned, raster } = this, still = (STILL * view.width) / raster.width;
    if (scanned?.raster !== raster || scanned.side !== side || scanned.view !== view) return false;
    return points.every((axis, k) => areWithin(axis, scanned.points[k], still));
  }

  /** Tell which walls of a volume face the eye with their wetted side: a wing's near ones, and a duct's far ones. */
  facing({ points }, { axes: [across, up, out], sign }) {
    const { triangles } = this.model, x = points[across], y = points[up], handedness = out === 1 ? -sign : sign;
    return new Uint8Array(triangles.length / 3).map((_, cell) => {
      const a = triangles[3 * cell], b = triangles[3 * cell + 1], c = triangles[3 * cell + 2];
      return handedness * ((x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])) < 0;
    });
  }

  /** Then draw the `values` of a field, by panel. `deformed` is the mesh to lay over the registered one, if any. */
  draw({ field, side, view, contours }, values, deformed, isExtrapolated) {
    const { raster, scale } = this;
    const errors = [values.linearError, values.registeredError].filter(Boolean);
    const largest = Math.max(0.01 * scale.span, ...errors.map(largestSize)); // or the rounding would show as errors
    const errorColours = errorScale(largest, this.table("RdBu_r"));

    for (const [name, nodal] of Object.entries(values)) {
      const isError = errors.includes(nodal), { toShade, table } = isError ? errorColours : scale;
      const { nodes } = this, shades = (this.shades ??= new Float64Array(nodal.length));
      for (let row = 0; row < nodes.length; row++) shades[nodes[row]] = toShade(nodal[nodes[row]]);
      raster.paint(shades, table, this.model.isPlanar ? WHITE : GREY, contours && !isError);
      if (deformed && name === "registered") {
        const { show } = this, { triangles, allNodes } = this.model;
        const shows = show && allNodes.map((node) => deformed.locations.blend(node, triangles, show) > 0.99);
        raster.drawEdges(this.edges, raster.project(deformed, side, view), MESH_INK, 0.5, shows);
      }
      raster.drawEdges(this.outline, this.repeats, BLACK, 0.7, this.show);
      this.drawPanel(this.panels[name], side, view);
    }
    if (errors.length) drawColourBar(this.bars.error, errorColours, `Absolute error in ${field.name}`);
    this.plot.draw(field, values, isExtrapolated);
  }

  fitRaster() {
    const room = this.panels.linear.innerWidth() * Axes.ratio;
    const width = Math.round(Axes.sharpness ? room : Math.min(room, Math.sqrt(MOST_PIXELS / this.aspect)));
    if (this.room === room) return;
    this.room = room;
    this.kept = null;
    this.raster = new Raster(width, Math.round(width * this.aspect), this.model.triangles);
    [this.buffer.width, this.buffer.height] = [width, this.raster.height];
  }

  /** Colours and axes span the training snapshots in view, and so stay put while a slider moves. */
  keepScales(field, view, wall) {
    if (this.kept?.field === field && this.kept.view === view && this.kept.wall === wall) return;
    this.kept = { field, view, wall };
    const [least, most] = [field.least, field.most].map((entry) => this.model.array(entry));
    const range = [extent(this.raster.sample(least), 0.02)[0], extent(this.raster.sample(most), 0.02)[1]];
    this.scale = evenScale(range, this.table("magma"));
    drawColourBar(this.bars.field, this.scale, field.name);

    const [x, y] = this.line;
    const isInView = (k) => Math.max(Math.abs(x[k] - view.x), Math.abs(y[k] - view.y) / this.aspect) < view.width / 2;
    const { least: low, most: high } = this.model.data.fields[0]; // so the side stays when the field changes
    this.plot.choose(this.model.array(low), this.model.array(high), isInView);
    this.plot.fit(least, most);
  }

  drawPanel(axes, side, view) {
    axes.begin(Math.round(axes.innerWidth() * this.aspect));
    axes.xRange = [view.x - view.width / 2, view.x + view.width / 2];
    axes.yRange = [view.y - (this.aspect * view.width) / 2, view.y + (this.aspect * view.width) / 2];
    const { image } = this.raster, { ratio } = Axes;
    if (image.width === Math.round(ratio * axes.width)) {
      axes.context.putImageData(image, Math.round(ratio * axes.left), Math.round(ratio * axes.top));
    } else {
      this.buffer.getContext("2d", IN_MEMORY).putImageData(image, 0, 0);
      axes.context.drawImage(this.buffer, 0, 0, axes.width, axes.height);
    }
    axes.inside(() => {
      const [x, y] = this.line, { run: [start, end], along, profile } = this.plot;
      axes.line(end - start + 1, (k) => [x[start + k], y[start + k]], WALL_COLOUR, 2, this.isHidden ? [4, 5] : []);
      if (!profile.isArc) return;
      const ahead = Math.max(1, along.findIndex((arc) => arc >= 0.9 * along[start] + 0.1 * along[end]));
      drawArrowhead(axes, ...[ahead - 1, ahead].map((k) => [axes.toX(x[k]), axes.toY(y[k])]));
    });
    axes.frame({ xLabel: "xyz"[side.axes[0]], yLabel: "xyz"[side.axes[1]] });
    axes.title(axes.canvas.ariaLabel);
  }
}

function drawArrowhead({ context }, [x0, y0], [x1, y1]) {
  context.translate(x1, y1);
  context.rotate(Math.atan2(y1 - y0, x1 - x0));
  context.fillStyle = WALL_COLOUR;
  context.fill(new Path2D("M 8 0 L -6 6 L -6 -6"));
}
