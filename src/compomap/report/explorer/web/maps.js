// The compositional map and its inverse, as in compomap.maps.planar.compositional and compomap.fem.piecewise.

const NEWTON_STEPS = 30;
/** In heights of the element. The step that follows is taken unchecked, and about squares it. */
const SMALL_MISS = 1e-3;

/** A polytope with its elements, and the mesh drawn in it. */
class Chart {
  constructor(data, triangles, periods, array) {
    this.mesh = new Locator(array(data.points), triangles, periods);
    this.coarse = new Locator(array(data.vertices), array(data.elements, Int32Array), periods);
    this.exponents = array(data.exponents, Int32Array);
    this.samples = array(data.samples);
    this.sampleCells = array(data.sampleCells, Int32Array);
    this.periods = periods;
  }
}

/** One layer N_p(a) = id + phi. On each element phi = a A + b B + c C, as in compomap.fem.evaluation. */
class Layer {
  constructor(chart, modes) {
    this.chart = chart;
    this.modes = modes;
    this.sampleImages = new Locator(chart.samples, chart.sampleCells, chart.periods);
    this.element = new Locations(1);
    this.sample = new Locations(1);
    /** The cells in which each point was found the last time. They are good guesses as a slider moves. */
    const cells = () => new Int32Array(chart.mesh.points.length / 2);
    this.last = { samples: cells(), elements: cells(), images: cells(), preimages: cells() };
    this.degree = chart.exponents[0] + 1;
    this.powers = new Float64Array(3 * this.degree).fill(1);
    /** What `evaluate` found: the image, and the gradient by rows. */
    this.result = new Float64Array(6);
  }

  /** Take the displacement with these `coefficients`. Returns its least Jacobian at the samples. */
  set(coefficients) {
    const { samples } = this.chart;
    this.polynomials = new Float64Array(this.modes[0].length);
    this.modes.forEach((mode, k) => addScaled(this.polynomials, coefficients[k], mode));
    const images = new Float64Array(samples.length);
    let least = Infinity;
    for (let i = 0; i < samples.length; i += 2) {
      const r = this.evaluate(samples[i], samples[i + 1]);
      images[i] = r[0];
      images[i + 1] = r[1];
      least = Math.min(least, r[2] * r[5] - r[3] * r[4]);
    }
    this.sampleImages.moveTo(images);
    return least;
  }

  /** Outside the polytope the nearest element's polynomial goes on. */
  evaluate(x, y) {
    const { powers, polynomials, degree, result } = this;
    const { coarse, exponents } = this.chart;
    const repeat = coarse.locate(x, y, this.element, 0);
    const element = this.element.cells[0], f = coarse.frames, at = 6 * element;
    const dx = x - repeat.x - f[at], dy = y - repeat.y - f[at + 1];
    const b = f[at + 2] * dx + f[at + 3] * dy, c = f[at + 4] * dx + f[at + 5] * dy;
    const a = 1 - b - c;
    for (let k = 3; k < 3 * degree; k += 3) {
      powers[k] = powers[k - 3] * a;
      powers[k + 1] = powers[k - 2] * b;
      powers[k + 2] = powers[k - 1] * c;
    }
    let au = 0, av = 0, bu = 0, bv = 0, cu = 0, cv = 0;
    for (let n = 0, slot = 2 * element * exponents.length; n < exponents.length; n += 3, slot += 6) {
      const monomial = powers[3 * exponents[n]] * powers[3 * exponents[n + 1] + 1] * powers[3 * exponents[n + 2] + 2];
      au += monomial * polynomials[slot];
      av += monomial * polynomials[slot + 1];
      bu += monomial * polynomials[slot + 2];
      bv += monomial * polynomials[slot + 3];
      cu += monomial * polynomials[slot + 4];
      cv += monomial * polynomials[slot + 5];
    }
    const u = a * au + b * bu + c * cu, uByB = degree * (bu - au), uByC = degree * (cu - au);
    const v = a * av + b * bv + c * cv, vByB = degree * (bv - av), vByC = degree * (cv - av);
    result[0] = x + u;
    result[1] = y + v;
    result[2] = 1 + uByB * f[at + 2] + uByC * f[at + 4];
    result[3] = uByB * f[at + 3] + uByC * f[at + 5];
    result[4] = vByB * f[at + 2] + vByC * f[at + 4];
    result[5] = 1 + vByB * f[at + 3] + vByC * f[at + 5];
    return result;
  }

  /** Find the preimage of point `i`, at (x, y), by Newton's method from the samples. A step that fails is halved. */
  invert(x, y, i) {
    const { samples, sampleCells, coarse } = this.chart;
    this.sample.cells[0] = this.last.samples[i];
    const repeat = this.sampleImages.locate(x, y, this.sample, 0);
    this.last.samples[i] = this.sample.cells[0];
    this.element.cells[0] = (this.sample.cells[0] * coarse.triangles.length) / sampleCells.length;
    let px = this.sample.blend(0, sampleCells, samples, 2, 0) + repeat.x;
    let py = this.sample.blend(0, sampleCells, samples, 2, 1) + repeat.y;
    let stepX = 0, stepY = 0, miss = Infinity;
    const f = coarse.frames, at = 6 * this.element.cells[0];
    const small = SMALL_MISS / (Math.abs(f[at + 2]) + Math.abs(f[at + 3]) + Math.abs(f[at + 4]) + Math.abs(f[at + 5]));
    for (let n = 0; n < NEWTON_STEPS && miss > small; n++) {
      const r = this.evaluate(px + stepX, py + stepY);
      const rx = x - r[0], ry = y - r[1], jacobian = r[2] * r[5] - r[3] * r[4];
      const trial = Math.sqrt(rx * rx + ry * ry);
      if (trial < miss && jacobian > 0) {
        px += stepX;
        py += stepY;
        miss = trial;
        stepX = (r[5] * rx - r[3] * ry) / jacobian;
        stepY = (r[2] * ry - r[4] * rx) / jacobian;
      } else {
        stepX /= 2;
        stepY /= 2;
      }
    }
    this.result[0] = px + stepX;
    this.result[1] = py + stepY;
    return this.result;
  }

  /** Move the `rows` of `locations` in place, by this layer or by its inverse. */
  carry(locations, rows, backwards) {
    const { mesh } = this.chart, { elements } = this.last, cells = backwards ? this.last.preimages : this.last.images;
    for (let row = 0; row < rows.length; row++) {
      const i = rows[row];
      const x = locations.blend(i, mesh.triangles, mesh.points, 2, 0);
      const y = locations.blend(i, mesh.triangles, mesh.points, 2, 1);
      this.element.cells[0] = elements[i];
      const moved = backwards ? this.invert(x, y, i) : this.evaluate(x, y);
      if (!backwards) elements[i] = this.element.cells[0];
      locations.cells[i] = cells[i] || locations.cells[i];
      const repeat = mesh.locate(moved[0], moved[1], locations, i);
      cells[i] = locations.cells[i];
      locations.turns[2 * i] += repeat.p;
      locations.turns[2 * i + 1] += repeat.q;
    }
  }
}

class Deformation {
  constructor(data, triangles, array) {
    const charts = data.charts.map((chart) => new Chart(chart, triangles, data.periods, array));
    this.layers = data.layers.map(({ chart, modes }) => new Layer(charts[chart], modes.map((mode) => array(mode))));
    this.regression = makeRegression(data.regression, array);
    this.leastJacobian = data.leastJacobian;
    this.bisections = data.bisections;
  }

  /** Take the map at `unit`, scaled down as the model's is if it would fold. Returns the share that it keeps. */
  set(unit) {
    const coefficients = this.regression(unit);
    const passes = (share) =>
      this.layers.every((layer) => layer.set(coefficients.map((c) => share * c)) > this.leastJacobian);
    if (passes(1)) return 1;
    let share = 0;
    for (let k = 1; k <= this.bisections; k++) share += passes(share + 2 ** -k) ? 2 ** -k : 0;
    passes(share);
    return share;
  }

  forward(locations, rows) {
    const moved = locations.copy();
    for (const layer of this.layers) layer.carry(moved, rows, false);
    return moved;
  }

  inverse(locations, rows) {
    const moved = locations.copy();
    for (const layer of [...this.layers].reverse()) layer.carry(moved, rows, true);
    return moved;
  }
}
