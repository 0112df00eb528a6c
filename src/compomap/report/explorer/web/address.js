// The explorer's state in the page's address, after the #, so that it survives a reload and can be sent.

const SWITCHES = ["mesh", "contours"];
/** Browsers refuse to rewrite an address too often. After a `BURST` within `CALM` ms, it waits for a `PAUSE`. */
const BURST = 20, CALM = 8000, PAUSE = 300;

class Address {
  constructor(explorer) {
    this.explorer = explorer;
    this.times = [];
    this.hasState = location.hash.includes("=");
    Object.assign(explorer.state, this.read());
    // A link to a section of the page takes the state's place, and gives it back.
    globalThis.addEventListener("hashchange", () => {
      if (this.hasState || location.hash.includes("=")) explorer.change(this.read());
    });
  }

  /** Return the part of a state that the address has. Whatever does not fit this model is left out. */
  read() {
    const { model: { data }, scene, state, widest } = this.explorer;
    const given = new URLSearchParams(location.hash.slice(1));
    const named = (key, choices) => choices.find(({ name }) => name === given.get(key));
    const number = (text) => (text?.trim() && Number.isFinite(Number(text)) ? Number(text) : undefined);
    if (!location.hash.includes("=")) return {};
    const test = data.tests.find((each) => each.number === number(given.get("test"))) ?? null;
    const side = named("side", data.sides) ?? state.side, wall = named("wall", data.profiles);
    const [x, y, width] = (given.get("view") ?? "").split(",").map(number);
    const isView = x !== undefined && y !== undefined && width > 0;
    const parameters = data.parameters.map(({ name }, k) => number(given.get(`p.${name}`)) ?? state.parameters[k]);
    return {
      parameters: test?.parameters ?? this.explorer.model.allowed(parameters),
      field: named("field", data.fields) ?? state.field,
      wall: wall ? data.profiles.indexOf(wall) : state.wall,
      view: isView ? { x, y, width: Math.min(width, widest) } : scene.viewOf(side.features),
      ...Object.fromEntries(SWITCHES.filter((key) => given.has(key)).map((key) => [key, given.get(key) === "1"])),
      side,
      test,
      sweep: null,
    };
  }

  write() {
    this.hasState = true;
    clearTimeout(this.timer);
    if (performance.now() - this.times.at(-BURST) < CALM) this.timer = setTimeout(() => this.replace(), PAUSE);
    else this.replace();
  }

  replace() {
    const { model: { data, isPlanar }, state } = this.explorer, { x, y, width } = state.view;
    const entries = new URLSearchParams([
      ...data.parameters.map(({ name }, k) => [`p.${name}`, state.parameters[k]]),
      ["field", state.field.name],
      ["wall", data.profiles[state.wall].name],
      ...(isPlanar ? [] : [["side", state.side.name]]),
      ...(state.test ? [["test", state.test.number]] : []),
      ["view", [x, y, width].join()],
      ...SWITCHES.map((key) => [key, Number(state[key])]),
    ]);
    this.times = [...this.times.slice(1 - BURST), performance.now()];
    try {
      history.replaceState(null, "", `#${entries}`);
    } catch {
      // A page in a frame, as in a notebook, may have no address of its own.
    }
  }
}
