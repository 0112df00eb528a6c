// The sliders, boxes, lists and buttons. They change the explorer's state, and always show it.

/** About so many presses of an arrow key cross a parameter's range. */
const KEY_STEPS = 100;

class Controls {
  constructor(explorer) {
    const { fields, sides, profiles, tests, parameters } = explorer.model.data;
    this.explorer = explorer;
    this.rows = [...explorer.root.querySelectorAll(".parameter")].map((row, k) => new ParameterRow(explorer, row, k));
    const offer = (name, choices, label, changes) => {
      const select = explorer.find(name);
      select.append(...choices.map((choice) => new Option(label(choice))));
      select.onchange = () => explorer.change({ [name]: choices[select.selectedIndex], ...changes?.(select) });
      return { name, select, choices };
    };
    const named = ({ name }) => name;
    const scored = ({ number, errors, parameters: values }) =>
      `${number}: error ${PERCENT.format(errors.registered)} (linear ${PERCENT.format(errors.linear)}) at ` +
      listed(values.map((value, k) => rounded(value, parameters[k])), parameters);
    this.lists = [
      offer("field", fields, named),
      offer("side", sides, named, ({ selectedIndex: k }) => ({ view: explorer.scene.viewOf(sides[k].features) })),
      offer("wall", [...profiles.keys()], (k) => profiles[k].name),
      offer("test", [null, ...tests], (test) => (test ? scored(test) : "none"), ({ selectedIndex: k }) =>
        k ? { parameters: tests[k - 1].parameters, sweep: null } : {}),
    ];
    for (const name of SWITCHES) {
      explorer.find(name).onchange = ({ target }) => explorer.change({ [name]: target.checked });
    }
    explorer.find("zoom-in").onclick = () => explorer.zoom(1 / ZOOM_STEP);
    explorer.find("zoom-out").onclick = () => explorer.zoom(ZOOM_STEP);
    explorer.find("features").onclick = () => explorer.showFeatures();
    explorer.find("whole").onclick = () => explorer.showWhole();
  }

  show() {
    const { explorer } = this, { state } = explorer;
    for (const row of this.rows) row.show();
    for (const { name, select, choices } of this.lists) {
      const index = choices.indexOf(state[name]);
      if (select.selectedIndex !== index) select.selectedIndex = index;
    }
    for (const name of SWITCHES) explorer.find(name).checked = state[name];
    for (const [rom, error] of Object.entries(state.test?.errors ?? {})) {
      setText(explorer.find(`${rom}-error`), PERCENT.format(error));
    }
    setText(explorer.find("caution"), explorer.caution);
    setText(explorer.find("command"), predictCommand(state.parameters, explorer.model.data.parameters));
  }
}

/** One parameter's slider, box and button. The box has the very value that is drawn, or else says that it has not. */
class ParameterRow {
  constructor(explorer, row, index) {
    const [slider, box, button, hint] = row.querySelectorAll("input, button, .hint");
    const parameter = explorer.model.data.parameters[index], isLog = parameter.scale === "log";
    Object.assign(this, { explorer, index, parameter, isLog, slider, box, button, hint });
    slider.oninput = () => {
      const value = isLog ? fromUnit(parameter, slider.valueAsNumber) : slider.valueAsNumber;
      explorer.setParameter(index, rounded(value, parameter));
    };
    // On the way to 0.93 the box holds 0. So a value outside the range waits until the typing ends.
    box.oninput = () => {
      const isReady = isInRange(box.valueAsNumber, parameter) && !explorer.model.set;
      this.typedAt = isReady ? box.valueAsNumber : this.value;
      if (isReady) explorer.setParameter(index, this.typedAt);
      else explorer.change({ sweep: null });
    };
    box.onfocus = () => explorer.state.sweep && explorer.change({ sweep: null });
    box.onblur = () => explorer.state.sweep || this.enter(box.valueAsNumber);
    box.onkeydown = (event) => {
      const steps = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10 }[event.key];
      const value = steps ? this.stepped(steps) : { Enter: box.valueAsNumber, Escape: this.value }[event.key];
      if (value === undefined) return;
      event.preventDefault();
      this.enter(value);
    };
    slider.onkeydown = (event) => {
      const steps = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
      if (!steps || !explorer.model.set) return;
      event.preventDefault();
      this.enter(this.stepped(steps));
    };
    button.onclick = () => {
      const phase = Math.min(1, Math.max(0, toUnit(parameter, this.value))), start = performance.now();
      explorer.change({ sweep: explorer.state.sweep?.index === index ? null : { index, phase, start } });
    };
  }

  get value() {
    return this.explorer.state.parameters[this.index];
  }

  /** End the typing at a `value`. If it is none, the box goes back to what is drawn. */
  enter(value) {
    const isNew = Number.isFinite(value) && value !== this.value;
    this.typedAt = null;
    if (isNew) this.explorer.setParameter(this.index, value);
    else this.explorer.schedule();
    this.show();
  }

  /** Return the value after some round `steps`. From within the range they stop at its ends. */
  stepped(steps) {
    const { parameter, value } = this, { low, high } = parameter, { set } = this.explorer.model;
    if (set) return set.stepped(this.index, value, steps);
    const span = this.isLog ? Math.abs((value || low) * Math.log(high / low)) : high - low;
    const next = Number((value + steps * roundStep(span / KEY_STEPS)).toPrecision(12));
    return isInRange(value, parameter) ? Math.min(high, Math.max(low, next)) : next;
  }

  show() {
    const { parameter, value, slider, box } = this;
    slider.value = this.isLog ? toUnit(parameter, value) : value;
    slider.ariaValueText = value;
    // The user's text stays, until something else changes the value.
    if (this.typedAt !== value) {
      this.typedAt = null;
      if (box.valueAsNumber !== value) box.value = value;
    }
    const doubt = isInRange(value, parameter) ? "" : "Extrapolated";
    setText(this.hint, box.valueAsNumber === value ? doubt : `Drawn at ${value} until Enter`);
    setText(this.button, this.explorer.state.sweep?.index === this.index ? "Stop" : "Sweep");
  }
}

function isInRange(value, { low, high }) {
  return low <= value && value <= high;
}

/** Round a value in a parameter's range to about a thousandth of that, and keep it within. */
function rounded(value, { low, high, scale }) {
  if (value <= low || value >= high) return value;
  const step = 10 ** Math.floor(Math.log10(scale === "log" ? Math.abs(value) : high - low) - 3);
  return Math.min(high, Math.max(low, Number((Math.round(value / step) * step).toPrecision(12))));
}

/** Return such as "H = 1.02, Ma = 0.93". */
function listed(values, parameters) {
  return parameters.map(({ name }, k) => `${name} = ${values[k]}`).join(", ");
}

/** Setting the same text again would make the browser lay the page out. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
