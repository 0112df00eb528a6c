// Both ROMs, as in compomap.rom.ensemble, and the fields that derive from their columns.

const NEXT = Int8Array.of(1, 2, 0, 1);

class Model {
  constructor(data, array) {
    this.data = data;
    this.array = array;
    this.triangles = array(data.mesh.triangles, Int32Array);
    this.midpoints = array(data.mesh.midpoints, Int32Array);
    const [x, y, z = new Float64Array(x.length)] = data.mesh.points.map((entry) => array(entry));
    this.points = [x, y, z];
    this.isPlanar = data.mesh.points.length === 2;
    this.allNodes = Int32Array.from(this.points[0].keys());
    this.sources = new Int32Array(6 * data.mesh.nodes);
    this.factors = new Float64Array(6 * data.mesh.nodes);
    this.preimages = new Preimages(data.preimages, this, array);
    this.linear = new ReducedModel(data.linear, array);
    this.mapped = new ReducedModel(data.mapped, array);
    this.set = data.setValues && new SetValues(data.rest, data.setValues, data.parameters, array);
    this.rest = this.set ?? (data.rest && new ReducedModel(data.rest, array));
    this.clock = new Clock(data.clock, array);
    this.series = data.series && new Series(data.series, this.clock, array);
    this.ofSeries = data.ofSeries?.map((entry) => array(entry));
    this.geometry = data.mesh.geometry && new ReducedModel(data.mesh.geometry, array);
    this.periods = data.mesh.movedPeriods && new ReducedModel(data.mesh.movedPeriods, array);
    this.standing = data.standing?.map((entry) => array(entry));
    this.weights = data.weights?.map((entry) => array(entry));
    this.isBlended = this.allNodes.map((node) => this.weights?.some((weights) => weights[node] > 0));
  }

  toUnit(parameters) {
    return this.data.parameters.map((parameter, k) => toUnit(parameter, parameters[k]));
  }

  /** Return the nearest `parameters` that can be drawn, given the one that has been `moved`. */
  allowed(parameters, moved) {
    return this.set ? this.set.values[this.set.nearest(this.toUnit(parameters), moved)] : parameters;
  }

  /** Return the nodes [x, y, z] and the periods of the domain at `parameters`. */
  shapeAt(parameters) {
    const { points, periods } = this.data.mesh, unit = this.toUnit(parameters), axes = [...points.keys()];
    const moved = this.geometry?.predict(unit, axes, this.allNodes);
    const shifts = this.periods?.predict(unit, axes, [...periods.keys()]);
    return {
      points: this.points.map((axis, k) => moved?.[k] ?? axis),
      periods: shifts ? periods.map((_, k) => shifts.map((axis) => axis[k])) : periods,
    };
  }

  /** Predict at least the `columns` at the `nodes`, with both ROMs. */
  predict(parameters, columns, nodes = this.allNodes) {
    const { gas, bounds } = this.data, unit = this.toUnit(parameters);
    const guardsEnergy = bounds?.internalEnergy && columns.includes(gas.last);
    const needed = guardsEnergy ? [...new Set([...columns, gas.density, ...gas.vector, ...gas.turbulent])] : columns;

    const moving = this.weights ? chosen(nodes, this.isBlended) : nodes;
    const stencil = this.stencil(this.preimages.locate(unit, moving), moving);
    const linear = this.linear.predict(unit, needed, nodes), rest = this.rest?.predict(unit, needed, nodes);
    this.series?.predict({ parameters, unit }, needed, nodes).forEach((values, column) => {
      const weights = this.ofSeries[column], plain = linear[column], more = rest[column];
      for (const i of nodes) more[i] += weights[i] * (values[i] - plain[i]);
    });
    const registered = this.mapped.predict(this.clock.aligned(parameters, unit), needed, stencil.needed).map((mapped, column) => {
      const values = this.read(mapped, stencil);
      if (this.standing) addScaled(values, 1, this.standing[column]);
      const [low, high] = bounds?.ends[column] ?? [];
      blend(values, linear[column], this.weights?.[column], rest?.[column], low ?? -Infinity, high ?? Infinity, nodes);
      return values;
    });
    if (guardsEnergy) {
      const squared = squaredLength(gas.vector.map((column) => registered[column]));
      const density = registered[gas.density], energy = registered[gas.last];
      for (let i = 0; i < energy.length; i++) {
        const turbulent = gas.turbulent.length ? density[i] * registered[gas.turbulent[0]][i] : 0;
        energy[i] = Math.max(energy[i], bounds.internalEnergy + squared[i] / (2 * density[i]) + turbulent);
      }
    }
    return { linear, registered, share: this.preimages.share(unit) };
  }

  /** Return how to read mapped fields at the `rows` of some locations: six nodes for each, and their factors.
   *
   * They are the corners of its cell, and the midpoints, which hold the surplus of a quadratic or of a kink.
   */
  stencil({ cells, weights }, rows) {
    const { triangles, midpoints, sources, factors } = this, isQuadratic = this.data.mesh.order === 2;
    const marks = new Uint8Array(this.data.mapped.columns[0][0].length);
    for (let row = 0; row < rows.length; row++) {
      const i = rows[row];
      for (let k = 0; k < 3; k++) {
        const own = weights[3 * i + k], p = weights[3 * i + NEXT[k]], q = weights[3 * i + NEXT[k + 1]];
        marks[(sources[6 * row + k] = triangles[3 * cells[i] + k])] = 1;
        marks[(sources[6 * row + 3 + k] = midpoints[3 * cells[i] + k])] = 1;
        factors[6 * row + k] = own;
        factors[6 * row + 3 + k] = isQuadratic ? 4 * p * q : Math.max(0, Math.min(2 * p, 2 * q, 1 - 2 * own));
      }
    }
    return { rows, sources, factors, needed: marked(marks) };
  }

  read(values, { rows, sources, factors }) {
    const result = new Float64Array(this.allNodes.length).fill(NaN);
    for (let row = 0; row < rows.length; row++) {
      let sum = 0;
      for (let slot = 6 * row; slot < 6 * row + 6; slot++) sum += factors[slot] * values[sources[slot]];
      result[rows[row]] = sum;
    }
    return result;
  }

  /** Return where the map at `parameters` takes the nodes, in the `shape` of its domain and as `locations`. */
  deformedMesh(parameters, { points, periods }) {
    const moved = this.preimages.images(this.toUnit(parameters)), shifts = repeats(periods);
    const place = (values, k) => (i) => moved.blend(i, this.triangles, values) + shifts[moved.repeats[i]][k];
    return { points: points.map((values, k) => tabulate(values.length, place(values, k))), periods, locations: moved };
  }

  /** Return the columns of a snapshot, which is stored as what the `linear` prediction of them misses. */
  stored({ values }, linear) {
    return linear.map((plain, column) => {
      const sum = this.array(values[column]);
      addScaled(sum, 1, plain);
      return sum;
    });
  }

  /** Return the nodal values of one of the `fields`. A coefficient's `references` are monomials of the `parameters`. */
  derive(field, values, parameters) {
    const result = this.quantity(field, values);
    if (!field.references) return result;
    const [ambient, dynamic] = field.references.map(({ factor, powers }) =>
      powers.reduce((product, power, k) => product * parameters[k] ** power, factor)
    );
    return result.map((pressure) => (pressure - ambient) / dynamic);
  }

  /** As in compomap.data.gas. */
  quantity({ formula, columns }, values) {
    if (formula === "field") return values[columns[0]];
    if (formula === "length") return squaredLength(columns.map((column) => values[column])).map(Math.sqrt);
    const { conserved, gamma, operating, ...places } = this.data.gas;
    const density = values[places.density], last = values[places.last], k = values[places.turbulent[0]];
    const result = squaredLength(places.vector.map((column) => values[column]));
    for (let i = 0; i < result.length; i++) {
      const twiceKinetic = conserved ? result[i] / density[i] : result[i] * density[i];
      const turbulent = k ? density[i] * k[i] : 0;
      const pressure = conserved ? (gamma - 1) * (last[i] - twiceKinetic / 2 - turbulent) : last[i] + operating;
      if (formula === "Mach") result[i] = Math.sqrt(twiceKinetic / (gamma * pressure));
      else result[i] = formula === "Pressure" ? pressure : Math.log(pressure) - gamma * Math.log(density[i]);
    }
    return result;
  }

  /** Return the root mean square by which one of the `fields` differs from predictions that Python made. */
  precision(field) {
    const squares = this.data.checks.flatMap((check) => {
      const { linear, registered } = this.predict(check.parameters, field.columns);
      const [ours, theirs] = [registered, this.stored(check, linear)].map((v) => this.derive(field, v, check.parameters));
      return Array.from(ours, (value, i) => (value - theirs[i]) ** 2).filter(Number.isFinite);
    });
    return Math.sqrt(squares.reduce((sum, square) => sum + square, 0) / squares.length);
  }
}

/** At the `nodes`, mix the `plain` values into the `values`, which have the `weights`, add any `more`, and bound them. */
function blend(values, plain, weights, more, low, high, nodes) {
  for (let row = 0; row < nodes.length; row++) {
    const i = nodes[row], weight = weights ? weights[i] : 1;
    const value = (weight ? plain[i] + weight * (values[i] - plain[i]) : plain[i]) + (more ? more[i] : 0);
    values[i] = value < low ? low : value > high ? high : value;
  }
}

function squaredLength(components) {
  const sum = new Float64Array(components[0].length);
  for (const values of components) for (let i = 0; i < sum.length; i++) sum[i] += values[i] * values[i];
  return sum;
}
