// The explorer's state, and what follows from it at each redraw.

const SWEEP_SECONDS = 6;
const PERCENT = new Intl.NumberFormat("en", { style: "percent", maximumSignificantDigits: 2, useGrouping: false });

class Explorer {
  constructor(model, root) {
    const { data } = model;
    this.model = model;
    this.root = root;
    this.scene = new Scene(model, root);
    this.state = {
      parameters: model.allowed(data.checks[0].parameters.map((value, k) => rounded(value, data.parameters[k]))),
      field: data.fields[0],
      wall: data.firstProfile,
      side: data.sides[0],
      view: this.scene.viewOf(data.sides[0].features),
      test: null,
      mesh: false,
      contours: true,
      /** The parameter that moves by itself, and the phase and the time at which it started. */
      sweep: null,
    };
    this.widest = 4 * Math.max(...data.sides.map(({ whole }) => this.scene.viewOf(whole).width));
    this.controls = new Controls(this);
    this.readout = new Readout(this);
    this.address = new Address(this);
    for (const axes of Object.values(this.scene.panels)) bindPanel(this, axes);
    bindProfile(this, this.scene.plot);
    bindTakeaways(this);
    globalThis.addEventListener("resize", () => this.schedule());
  }

  find(name) {
    return this.root.querySelector(`#${name}`);
  }

  change(changes) {
    Object.assign(this.state, changes);
    if (!this.state.sweep) this.address.write();
    this.schedule();
  }

  /** Redraw with the next frame. */
  schedule() {
    this.root.ariaBusy = "true";
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.redraw();
      if (this.state.sweep) this.advanceSweep();
    });
  }

  redraw() {
    const { model, state, root } = this, { field, test, parameters } = state;
    const start = performance.now(), isFirst = !this.values; // that one unpacks and compiles too
    root.classList.toggle("with-truth", Boolean(test));
    if (this.judged !== field) this.judge(field);
    this.shape = model.shapeAt(parameters);
    const { linear, registered, share } = model.predict(parameters, field.columns, this.scene.look(state, this.shape));
    const derive = (columns) => model.derive(field, columns, parameters);
    /** What is on show, at the nodes. Those out of view have NaN. */
    const values = (this.values = { linear: derive(linear), registered: derive(registered) });
    if (test) {
      values.truth = derive(model.stored(test, linear));
      values.linearError = tabulate(values.truth.length, (i) => values.linear[i] - values.truth[i]);
      values.registeredError = tabulate(values.truth.length, (i) => values.registered[i] - values.truth[i]);
    }
    const outside = model.data.parameters.filter((parameter, k) => !isInRange(parameters[k], parameter));
    this.caution = [
      ...outside.map(({ name }) => `${name} is outside its training range.`),
      ...(share < 0.99 ? [`The map would fold here, and is scaled down to about ${PERCENT.format(share)}.`] : []),
    ].join(" ");
    this.scene.draw(state, values, state.mesh && model.deformedMesh(parameters, this.shape), outside.length > 0);
    this.readout.show();
    this.controls.show();
    const milliseconds = Math.round(performance.now() - start);
    if (!isFirst) this.find("timing").textContent = `Computed and drawn in ${milliseconds} ms.`;
    root.ariaBusy = String(Boolean(this.frame));
  }

  /** Say how far the model and the page can be trusted in a `field`. */
  judge(field) {
    const short = (value) => (Number.isFinite(value) ? Number(value.toPrecision(2)) : "n/a");
    const ours = `This page differs from the model by ${short(this.model.precision(field))} in ${field.name}`;
    const theirs = field.error === null ? "" : `, and the model from a simulation by about ${short(field.error)}`;
    setText(this.find("fidelity"), `${ours}${theirs}, as root mean squares in the field's units.`);
    this.judged = field;
  }

  /** Say in words what the pictures show. */
  describe() {
    const { field, parameters, test, side } = this.state, { data, isPlanar } = this.model;
    const where = isPlanar ? "" : ` on the ${side.name}`;
    const what = `${field.name}${where} at ${listed(parameters, data.parameters)}.`;
    if (!test) return what;
    const [linear, registered] = [test.errors.linear, test.errors.registered].map(PERCENT.format);
    return `${what} On this test snapshot, number ${test.number}, the relative error of all fields on the domain is ` +
      `${linear} for the linear ROM, and ${registered} for the registered one.`;
  }

  setParameter(index, value, sweep = null) {
    const parameters = this.state.parameters.map((old, k) => (k === index ? value : old));
    this.change({ parameters: this.model.allowed(parameters, index), sweep, test: null });
  }

  advanceSweep() {
    const { sweep } = this.state, parameter = this.model.data.parameters[sweep.index];
    const phase = sweep.phase + (performance.now() - sweep.start) / (1000 * SWEEP_SECONDS);
    const unit = parameter.name === "time" ? phase % 1 : 1 - Math.abs(1 - (phase % 2));
    this.setParameter(sweep.index, rounded(fromUnit(parameter, unit), parameter), sweep);
  }

  /** Widen the view by `factor`, about a point that stays. */
  zoom(factor, { x, y } = this.state.view) {
    const { view } = this.state;
    const width = Math.min(this.widest, Math.max(1e-9 * this.widest, factor * view.width)), taken = width / view.width;
    this.change({ view: { x: x + taken * (view.x - x), y: y + taken * (view.y - y), width } });
  }

  /** Move the view by shares of its width. */
  pan(right, up) {
    const { x, y, width } = this.state.view;
    this.change({ view: { x: x + right * width, y: y + up * width, width } });
  }

  showFeatures() {
    this.change({ view: this.scene.viewOf(this.state.side.features) });
  }

  showWhole() {
    const whole = this.scene.viewOf(this.state.side.whole);
    this.change({ view: { ...whole, width: 1.05 * whole.width } });
  }
}

async function startExplorer(root) {
  const data = JSON.parse(root.querySelector("#model").textContent);
  try {
    const model = new Model(data, await openPack(data.pack));
    globalThis.explorer = new Explorer(model, root);
    globalThis.explorer.schedule();
  } catch (error) {
    root.querySelector("#caution").textContent = `The explorer cannot run in this browser: ${error.message}`;
    throw error;
  }
}

unfoldInPrint();
startExplorer(document.querySelector("#explorer"));
