// Fields as a mean plus regressed coefficients times modes, as in compomap.regression.regression and compomap.rom.reduced.

const RADIAL = {
  linear: (r) => -r,
  thin_plate_spline: (r) => (r > 0 ? r * r * Math.log(r) : 0),
  cubic: (r) => r ** 3,
  quintic: (r) => -(r ** 5),
  multiquadric: (r) => -Math.hypot(1, r),
  matern_3_2: (r) => (1 + r) * Math.exp(-r),
  matern_5_2: (r) => (1 + r + (r * r) / 3) * Math.exp(-r),
  gaussian: (r) => Math.exp((-r * r) / 2),
};

/** Return a parameter's place in the unit box, as compomap.regression.parameters.ParameterBox does. */
function toUnit({ low, high, scale, shift }, value) {
  const ratio = (v) => (v + shift) / ((low > 0 ? low : high) + shift);
  const warp = scale === "log" ? (v) => Math.log(Math.max(ratio(v), 0.1)) + Math.min(ratio(v) / 0.1 - 1, 0) : (v) => v;
  return (warp(value) - warp(low)) / (warp(high) - warp(low));
}

function fromUnit({ low, high, scale, shift }, unit) {
  const value = scale === "log" ? (low + shift) * ((high + shift) / (low + shift)) ** unit - shift : low + (high - low) * unit;
  return Math.min(high, Math.max(low, value));
}

/** Return the function from a point of the unit box to the regressed coefficients. */
function makeRegression({ kernel, metrics, centres, terms, weights: entry }, array) {
  const weights = array(entry);
  const count = weights.length / (centres.length + terms.length);
  const stretch = (point) =>
    metrics.map((metric) => point.map((_, j) => point.reduce((sum, value, k) => sum + value * metric[k][j], 0)));
  const radial = (a, b) => RADIAL[kernel](Math.hypot(...a.map((c, k) => c - b[k]))) / metrics.length;
  const stretched = centres.map(stretch);
  return (unit) => {
    const at = stretch(unit);
    const factors = [1, ...unit.map((u) => 2 * u - 1)];
    const basis = [
      ...stretched.map((centre) => centre.reduce((sum, part, k) => sum + radial(part, at[k]), 0)),
      ...terms.map((term) => term.reduce((product, k) => product * factors[k], 1)),
    ];
    const coefficients = new Float64Array(count);
    basis.forEach((value, row) => addScaled(coefficients, value, weights.subarray(row * count, (row + 1) * count)));
    return coefficients;
  };
}

class ReducedModel {
  constructor({ regression, columns }, array) {
    this.regression = regression && makeRegression(regression, array);
    this.columns = columns;
    this.array = array;
    this.unpacked = [];
  }

  /** Return the `columns` at `unit`, each at its index, and NaN but at the `nodes`. The next call overwrites them. */
  predict(unit, columns, nodes) {
    const coefficients = this.regression(unit);
    const fields = [];
    for (const column of columns) {
      this.unpacked[column] ??= this.unpack(this.columns[column]);
      fields[column] = combine(this.unpacked[column], coefficients, nodes);
    }
    return fields;
  }

  /** The modes of a node lie together, so that a few nodes cost little. */
  unpack([mean, ...entries]) {
    const modes = new Float32Array(mean.length * entries.length);
    entries.forEach((entry, k) => {
      const mode = this.array(entry);
      for (let node = 0; node < mode.length; node++) modes[node * entries.length + k] = mode[node];
    });
    return { mean: this.array(mean), modes, values: new Float64Array(mean.length) };
  }
}

/** Much of a redraw is spent here. Taking four nodes at once halves that; at the end the last one repeats. */
function combine({ mean, modes, values }, coefficients, nodes) {
  const count = coefficients.length, last = nodes.length - 1;
  values.fill(NaN);
  for (let i = 0; i <= last; i += 4) {
    const p = nodes[i], q = nodes[Math.min(i + 1, last)];
    const r = nodes[Math.min(i + 2, last)], s = nodes[Math.min(i + 3, last)];
    const startP = p * count, startQ = q * count, startR = r * count, startS = s * count;
    let a = mean[p], b = mean[q], c = mean[r], d = mean[s];
    for (let k = 0; k < count; k++) {
      const coefficient = coefficients[k];
      a += coefficient * modes[startP + k];
      b += coefficient * modes[startQ + k];
      c += coefficient * modes[startR + k];
      d += coefficient * modes[startS + k];
    }
    values[p] = a;
    values[q] = b;
    values[r] = c;
    values[s] = d;
  }
  return values;
}

/** The model's own predictions at set `values` of the `parameters`, less the linear ROM's. */
class SetValues extends ReducedModel {
  constructor(data, values, parameters, array) {
    super(data, array);
    const table = data.table.map((entry) => array(entry));
    Object.assign(this, { values, units: values.map((row) => row.map((value, k) => toUnit(parameters[k], value))) });
    this.regression = (unit) => {
      const row = this.nearest(unit);
      return Float64Array.from(table, (coefficients) => coefficients[row]);
    };
  }

  /** Return the row that is nearest to a point of the unit box, above all in the parameter that has been `moved`. */
  nearest(unit, moved = -1) {
    const distance = (other) => Math.hypot(...other.map((u, k) => (u - unit[k]) * (k === moved ? 1000 : 1)));
    const distances = this.units.map(distance);
    return distances.indexOf(Math.min(...distances));
  }

  /** Return the value of one parameter that is so many `steps` from its `value`, or the last. */
  stepped(index, value, steps) {
    const levels = [...new Set(this.values.map((row) => row[index]))].sort((a, b) => a - b);
    return levels[Math.min(levels.length - 1, Math.max(0, levels.indexOf(value) + steps))];
  }
}
