// The reader chooses each step's offsets, and tries to push one orbit out of its basin.

const ZOOM = 72; // pixels along a side of the close-up

class Figure extends Job {
  constructor(settings, before) {
    super(settings);
    this.arrived = before?.arrived ?? targets();
    const noise = [{ targets: spec.targets }];
    this.orbit = new Ensemble(spec.start, { parameters: spec.parameters, noise });
    this.path = [spec.start];
    this.pushes = [];
    this.pace = 3;
    this.stop();
  }

  image(point, offsets = []) {
    this.orbit.state.set(point);
    this.orbit.sources.forEach((source, k) => (source.offsets[0] = offsets[k] ?? 0));
    this.orbit.advance();
    return [...this.orbit.state];
  }

  // Where the orbit of a point ends if it is left alone, or 0 if that is still unknown.
  fate(point) {
    const { state } = this.orbit;
    this.image(point);
    for (let t = 0; t < 2_000; t++) {
      const label = this.arrived(state[0], state[1], 0);
      if (label) return label;
      this.orbit.advance();
    }
    return 0;
  }

  push(offsets) {
    this.stop();
    const fate = this.fate(this.path.at(-1));
    this.move(fate && fate !== spec.origin ? [] : offsets); // once tipped, it runs free
  }

  move(offsets) {
    this.pushes.push(offsets);
    this.path.push(this.image(this.path.at(-1), offsets));
  }

  undo() {
    this.stop();
    if (this.pushes.pop()) this.path.pop();
  }

  stop() {
    this.script = null;
    this.rest = this.end = this.time;
  }

  // Play the witness, and then let the orbit run free until it has arrived.
  witness() {
    this.script = spec.witness.slice();
    this.rest = this.end = Infinity;
  }

  work() {
    this.move(this.script.shift() ?? []);
    const away = this.arrived(...this.path.at(-1), spec.origin);
    if (++this.time > spec.witness.length + 500 || away) this.rest = this.end = this.time;
  }

  frame() {
    const here = this.path.at(-1);
    if (this.seen?.here !== here) {
      const next = this.image(here);
      const reach = spec.targets.map((_, k) => {
        const moved = this.image(
          here,
          spec.targets.map((_, j) => (j === k ? spec.upper : 0)),
        );
        return moved.map((value, side) => (value - next[side]) / spec.upper);
      });
      const labels = Uint8Array.from({ length: ZOOM * ZOOM }, (_, i) => {
        const [across, down] = [i % ZOOM, Math.floor(i / ZOOM)].map((k) => (2 * k + 1) / ZOOM - 1);
        return this.fate([next[0] + across * spec.zoom[0], next[1] - down * spec.zoom[1]]);
      });
      this.seen = { here, next, reach, labels, fate: this.fate(here) };
    }
    return { ...this.seen, path: this.path.flat(), pushes: this.pushes, watching: !!this.script };
  }
}

function view(page) {
  const axes = spec.names.map((name) => ({ name: `next ${name}`, range: [0, 1] }));
  const close = new Panel(page.panels, "plane", ...axes);
  const plane = new Panel(
    close.area,
    "inset",
    ...spec.window.map((range) => ({ name: "", range })),
  );
  const sides = [0, 1].map((k) => ({
    name: spec.on[k] ? `δ${spec.on[k]} / σ` : "",
    range: [-1.2, 1.2],
  }));
  const pad = new Panel(page.panels, "plane nm-pad", ...sides);
  const basins = ground(70);
  let [sigma, aim] = [spec.sigma, [0, 0]];
  const clamp = (...shares) => spec.on.map((_, k) => Math.min(Math.max(shares[k], -1), 1));
  const hover = (...shares) => {
    aim = clamp(...shares);
    page.repaint();
  };
  const push = (...shares) =>
    page.act(
      "push",
      clamp(...shares).map((share) => share * sigma),
    );
  pad.offer("Choose the offsets", push, { hover, stride: 5 / 24 });
  const slider = { name: "σ", low: 0, high: spec.most, value: sigma };
  const showSigma = page.slider(slider, (value) => {
    sigma = value;
    page.restart();
  });
  page.button("No push", () => push(0, 0));
  page.button("Undo", () => page.act("undo"));
  page.button("Start again", () => page.restart());
  page.button("Watch the witness", () => {
    showSigma((sigma = spec.upper));
    page.changed = true;
    page.act("witness");
  });
  page.status.role = "status";

  return ({ next, reach, labels, fate, path, pushes, watching, done }) => {
    const [dx, dy] = spec.zoom;
    const [x, y] = next;
    plane.clear();
    basins(plane);
    spec.clouds.forEach((cloud, k) =>
      plane.dots(unpack(Float64Array, cloud), spec.colors[k + 1], 2),
    );
    plane.trail(path);
    plane.line([x - dx, y - dy, x + dx, y - dy, x + dx, y + dy, x - dx, y + dy, x - dx, y - dy]);

    const lost = Number.isNaN(x);
    if (!lost) close.limits([x - dx, x + dx], [y - dy, y + dy]);
    close.clear();
    close.image(paintLabels(labels, 110), ZOOM);
    spec.clouds.forEach((cloud, k) =>
      close.dots(unpack(Float64Array, cloud), spec.colors[k + 1], 3),
    );
    const landing = (shares) =>
      next.map((value, side) =>
        reach.reduce((sum, r, k) => sum + sigma * shares[k] * r[side], value),
      );
    const corners = [
      [-1, -1],
      [1, -1],
      [1, 1],
      [-1, 1],
      [-1, -1],
    ];
    close.line(corners.flatMap(landing), close.ink, { width: 2.5 });
    const upcoming = watching && spec.witness[pushes.length]?.map((offset) => offset / sigma);
    const choice = watching ? upcoming || [0, 0] : aim;
    close.disc(...landing(choice), ACCENT);
    close.legend([["currentColor", "within your reach"]]);

    pad.clear();
    pad.line(corners.flat(), pad.ink, { fill: true, alpha: 0.1 });
    pad.line(corners.flat(), pad.ink, { width: 1 });
    pad.dots(
      pushes.flatMap(([u = 0, v = 0]) => [u / sigma, v / sigma]),
      pad.ink,
      3,
    );
    pad.disc(choice[0], choice[1] ?? 0, ACCENT, 6);

    const steps = `${pushes.length} step${pushes.length === 1 ? "" : "s"}`;
    const out = fate && fate !== spec.origin;
    if (watching) {
      const size = `σ = ${format(spec.upper, 4)}`;
      if (!out) return `The witness at ${size}: ${steps}, and still in the basin.`;
      if (done) return `The witness tipped it at ${size}. It has arrived, after ${steps}.`;
      return `The witness at ${size}: ${steps}, and over the boundary.`;
    }
    if (out) return `After ${steps} it has tipped, at σ = ${format(sigma)}. Now try a smaller σ.`;
    return report(
      `${steps}, and ${fate ? "still in the basin" : "the orbit's fate is not known"}.`,
      "Click in the square to push, and aim for the other colour in the close-up.",
      sigma <= spec.lower && "At this σ it is proved that you cannot win.",
      spec.lower < sigma && sigma < spec.upper && "This σ is too small for the witness.",
    );
  };
}
