// The plot of a field along a wall, or along a section of the walls.

/** The share of the chord at which the sides are named. */
const LABELLED = 0.3;

/** A line on a wall. Each of its points is a weighted sum of a few nodes. */
class Profile {
  constructor({ name, label, axis, nodes, weights, along }, array) {
    Object.assign(this, { name, label, axis, isArc: axis === null });
    Object.assign(this, { nodes: array(nodes, Int32Array), weights: array(weights), along: array(along) });
    this.symbol = this.isArc ? "s/L" : `${"xyz"[axis]}/c`;
  }

  read(nodal) {
    const { nodes, weights, along } = this, values = new Float64Array(along.length), each = nodes.length / along.length;
    for (let slot = 0; slot < nodes.length; slot++) values[(slot / each) | 0] += weights[slot] * nodal[nodes[slot]];
    return values;
  }
}

class ProfilePlot {
  constructor(canvas, { data: { colours }, isPlanar }) {
    this.axes = new Axes(canvas, { ...PLANE, left: 66 });
    this.isPlanar = isPlanar;
    this.styles = { truth: ["#bbb", 5], linear: [colours.linear, 1.6], registered: [colours.registered, 1.6] };
  }

  /** Follow a `profile` on the domain's `shape`, as Profile.moved_to in compomap.report.views does. */
  follow(profile, shape) {
    this.profile = profile;
    this.points = shape.points.map((axis) => profile.read(axis));
    const places = this.points[profile.axis], [first, last] = profile.isArc ? [] : extent(places);
    this.along = profile.isArc ? profile.along : places.map((place) => (place - first) / (last - first || 1));
  }

  /** Choose the `run` of points to plot: in the plane, that `isInView` along which the `least` and `most` differ most. */
  choose(least, most, isInView) {
    const [lows, highs] = [least, most].map((values) => this.profile.read(values)), count = lows.length;
    this.run = this.isPlanar ? busiestRun(count, isInView, (k) => highs[k] - lows[k]) : [0, count - 1];
  }

  /** Span the `least` and `most` values there. */
  fit(least, most) {
    const [lows, highs] = [least, most].map((values) => this.profile.read(values));
    const [low, high] = widened(extent([...this.within(lows), ...this.within(highs)]));
    this.range = [low - 0.05 * (high - low), high + 0.05 * (high - low)];
  }

  within(values) {
    return values.subarray(this.run[0], this.run[1] + 1);
  }

  /** Return the plotted point that is nearest in order to a `point`, or without one the middle one. */
  clamped(point) {
    const [first, last] = this.run;
    return Math.min(last, Math.max(first, point ?? Math.round((first + last) / 2)));
  }

  /** Return the point that is nearest across to a pixel. Of a body's two sides it is on the nearer curve. */
  nearest([column, row]) {
    const { axes, along, run: [first, last] } = this;
    const x = Math.min(axes.width - 1e-6, Math.max(1e-6, column)), across = (k) => axes.toX(along[k]) - x;
    let best = first, least = Infinity;
    for (let k = first; k < last; k++) {
      if (across(k) * across(k + 1) > 0) continue;
      const point = Math.abs(across(k)) < Math.abs(across(k + 1)) ? k : k + 1;
      const distance = Math.abs(axes.toY(this.curves.registered[point]) - row) || 0;
      if (distance < least) [best, least] = [point, distance];
    }
    return best;
  }

  /** An overshoot widens the axis for good, or it would flicker. One that `isExtrapolated` may be of any size. */
  draw(field, values, isExtrapolated) {
    const { axes, profile, along, run: [first, last] } = this;
    const names = Object.keys(this.styles).filter((name) => values[name]);
    this.curves = Object.fromEntries(names.map((name) => [name, profile.read(values[name])]));
    const range = extent([...this.range, ...names.flatMap((name) => extent(this.within(this.curves[name])))]);
    if (!isExtrapolated) this.range = range;
    axes.xRange = widened(extent(this.within(along)));
    axes.yRange = field.isInverted ? [range[1], range[0]] : range;
    axes.begin(200);
    axes.inside(() => {
      for (const name of names) {
        axes.line(last - first + 1, (k) => [along[first + k], this.curves[name][first + k]], ...this.styles[name]);
      }
    });
    this.labelSides();
    const where = profile.isArc ? ", as the arrow points" : this.isPlanar ? "" : ` of the section at ${profile.name}`;
    axes.frame({ xLabel: profile.label + where, yLabel: field.name });
    axes.legend(names.map((name) => [name, this.styles[name]]));
  }

  /** Name the two curves of a body's section by the axis along which they lie apart, as in "upper (+z)". */
  labelSides() {
    const { axes, along, points, profile, run: [first, last] } = this, crossings = [];
    for (let k = first; k < last; k++) if (along[k] < LABELLED !== along[k + 1] < LABELLED) crossings.push(k);
    this.labels = [];
    if (profile.isArc || crossings.length !== 2) return;
    const gaps = points.map((axis, k) => (k === profile.axis ? 0 : axis[crossings[0]] - axis[crossings[1]]));
    const axis = gaps.map(Math.abs).indexOf(largestSize(gaps)), rows = crossings.map((k) => axes.toY(this.curves.registered[k]));
    crossings.forEach((k, side) => {
      const isUpper = gaps[axis] > 0 === (side === 0), isAbove = rows[0] <= rows[1] === (side === 0);
      this.labels.push(`${isUpper ? "upper (+" : "lower (−"}${"xyz"[axis]})`);
      const row = Math.min(axes.height - 8, Math.max(8, rows[side] + (isAbove ? -14 : 14)));
      axes.text(this.labels[side], axes.toX(along[k]), row, "center");
    });
  }
}

/** Of `count` points, return the ends of the run in view along which most changes, or of all if none is in view. */
function busiestRun(count, isInView, change) {
  let best = [0, count - 1], most = -1;
  for (let first = 0, last = 0; first < count; first = last + 1) {
    let total = 0;
    for (last = first; last < count && isInView(last); last++) total += change(last);
    if (last - first > 1 && total > most) {
      best = [Math.max(0, first - 1), Math.min(last, count - 1)];
      most = total;
    }
  }
  return best;
}
