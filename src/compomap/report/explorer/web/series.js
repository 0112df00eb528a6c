// Runs in time, from the tables of compomap.report.explorer.series.

/** As in compomap.regression.time.clock. Without `data`, each run keeps its time. */
class Clock {
  constructor(data, array) {
    Object.assign(this, data);
    this.coefficients = data && makeRegression(data.regression, array);
  }

  /** Return the aligned time of a `time`, where the `others` of the parameters have their place in the unit box. */
  tau(time, others) {
    if (!this.coefficients) return time;
    const { knots, steepest } = this, [start, ...logs] = this.coefficients(others);
    for (let k = 0, begin = start; ; k++) {
      const slope = Math.exp(Math.min(steepest, Math.max(-steepest, logs[k])));
      const end = begin + slope * (knots[k + 1] - knots[k]);
      if (time <= end || k === logs.length - 1) return knots[k] + (time - begin) / slope;
      begin = end;
    }
  }

  /** Return the `unit` of some `parameters`, with the aligned time for its time. */
  aligned(parameters, unit) {
    if (!this.coefficients) return unit;
    const { axis, span: [low, high] } = this;
    return unit.with(axis, (this.tau(parameters[axis], unit.toSpliced(axis, 1)) - low) / (high - low));
  }
}

/** A reduced model whose coefficients are read from each run's table. Beyond the lattice it holds their last values. */
class Series extends ReducedModel {
  constructor(data, clock, array) {
    super(data, array);
    const lattice = array(data.lattice), table = data.table.map((entry) => array(entry)), across = this.regression;
    this.regression = ({ parameters, unit }) => {
      const others = unit.toSpliced(data.axis, 1), weights = across ? across(others) : [1];
      const tau = Math.min(lattice.at(-1), Math.max(lattice[0], clock.tau(parameters[data.axis], others)));
      const k = Math.max(1, lattice.findIndex((each) => each >= tau));
      const share = (lattice[k] - tau) / (lattice[k] - lattice[k - 1]);
      const read = (values, at) => values[at] + share * (values[at - 1] - values[at]);
      const sum = (values) => weights.reduce((total, w, run) => total + w * read(values, run * lattice.length + k), 0);
      return Float64Array.from(table, sum);
    };
  }
}
