// Attractors and their basins, found afresh for the present parameters, from coarse to fine.
//
// An attractor is known by the small cells that a long orbit on it visits. An orbit has arrived
// when it stays in one attractor's cells. One that arrives nowhere may be on a new attractor.

const SIDE = 256;
const [STAY, PATIENCE, SETTLE, TRACE] = [24, 2_000, 100_000, 50_000]; // in steps
const [UNDECIDED, DIVERGED, MOST_FAILURES] = [0, 255, 24];

// The mean distance, in cells, from each point of either list to the nearest of the other.
function separation(first, second) {
  const nearest = (from, to) => {
    let sum = 0;
    for (let i = 0; i < 200; i += 2) {
      let least = Infinity;
      for (let j = 0; j < 200; j += 2) {
        const [x, y] = [(from[i] - to[j]) / spec.cell[0], (from[i + 1] - to[j + 1]) / spec.cell[1]];
        least = Math.min(least, x * x + y * y);
      }
      sum += Math.sqrt(least);
    }
    return sum / 100;
  };
  return nearest(first, second) + nearest(second, first);
}

class Figure extends Job {
  labels = new Uint8Array(SIDE * SIDE);
  tally = new Uint32Array(256); // of the last whole pass, since part of one is no fair sample
  cells = new Map();
  attractors = [];
  failures = 0;

  constructor(settings) {
    super(settings);
    this.orbit = new Ensemble([0, 0], settings);
    this.random = new Random(spec.seed);
    this.tasks = this.search();
    this.rest = Infinity;
  }

  work() {
    this.time++;
    if (this.tasks.next().done) this.rest = this.end = this.time;
  }

  *search() {
    const [[left, right], [bottom, top]] = spec.window;
    // A start that is exactly on a saddle or a line of symmetry would stay there.
    const nudge = () => 1e-3 * (this.random.uniform() - 0.5);
    for (const [x, y] of spec.known) {
      yield* this.fate(x + nudge() * spec.cell[0], y + nudge() * spec.cell[1]);
    }
    const tally = this.tally.slice();
    for (let stride = 16; stride >= 1; stride /= 2) {
      for (let row = 0; row < SIDE; row += stride) {
        for (let column = 0; column < SIDE; column += stride) {
          if (stride < 16 && (row | column) % (2 * stride) === 0) continue; // done already
          const x = left + ((right - left) * (column + 0.5 + nudge())) / SIDE;
          const y = top - ((top - bottom) * (row + 0.5 + nudge())) / SIDE;
          const label = yield* this.fate(x, y);
          tally[label]++;
          for (let k = row; k < row + stride; k++) {
            this.labels.fill(label, k * SIDE + column, k * SIDE + column + stride);
          }
          if (column % 16 === 0) yield;
        }
      }
      this.tally.set(tally);
    }
  }

  get cell() {
    const { state } = this.orbit;
    return Math.floor(state[0] / spec.cell[0]) * 65_537 + Math.floor(state[1] / spec.cell[1]);
  }

  arrival(steps) {
    for (let t = 0, last, stay = 0; t < steps; t++) {
      this.orbit.advance();
      if (Number.isNaN(this.orbit.state[0])) return DIVERGED;
      const label = this.cells.get(this.cell);
      stay = label && label === last ? stay + 1 : 0;
      if (stay === STAY) return label;
      last = label;
    }
    return UNDECIDED;
  }

  *fate(x, y) {
    this.orbit.state.set([x, y]);
    let label = this.arrival(PATIENCE);
    if (label || this.failures >= MOST_FAILURES) return label;
    for (let t = 0; t < SETTLE && !label; t += PATIENCE) {
      label = this.arrival(PATIENCE);
      yield;
    }
    label ||= yield* this.examine();
    this.failures += label === UNDECIDED;
    return label;
  }

  // Trace the present orbit. If it is on a new attractor, mark its cells and return a new label.
  *examine() {
    const traced = (this.orbit = new Ensemble(this.orbit.state, this.settings).carryVectors());
    const [own, points] = [new Set(), []];
    let [early, neutral] = [0, true];
    for (let t = 0; t < TRACE; t++) {
      traced.advance();
      own.add(this.cell);
      if (t === TRACE / 2) early = own.size;
      if (t >= TRACE - 4_000) points.push(...traced.view());
      if (t % 500 === 0) neutral &&= Math.abs(Math.abs(this.determinant()) - 1) < 1e-9;
      if (t % 5_000 === 0) yield;
    }
    this.orbit = new Ensemble(traced.state, this.settings);
    const reached = this.arrival(PATIENCE);
    // A map that keeps areas has no attractors, and an orbit that finds ever new cells is drifting.
    if (reached || neutral || own.size > 1.8 * early + 4) return reached;
    const label = this.labelFor(points);
    if (label >= spec.colors.length) return UNDECIDED;
    for (const cell of own) {
      for (const across of [-65_537, 0, 65_537]) {
        for (const up of [-1, 0, 1]) {
          const near = cell + across + up;
          if (near === cell || !this.cells.has(near)) this.cells.set(near, label);
        }
      }
    }
    const [x, y] = points.slice(-2);
    const returns = (p) =>
      Math.abs(points.at(-2 - 2 * p) - x) < 1e-7 * spec.cell[0] &&
      Math.abs(points.at(-1 - 2 * p) - y) < 1e-7 * spec.cell[1];
    const period = Array.from({ length: 200 }, (_, p) => p + 1).find(returns);
    const exponent = traced.growth[0] / TRACE;
    const shown = Float64Array.from(period ? points.slice(-2 * period) : points);
    this.attractors.push({ label, period, exponent, points: shown });
    return label;
  }

  determinant() {
    const [{ input, rates }, first, second] = [this.orbit, [0, 0], [0, 0]];
    input.set([1, 0], rates);
    tangent(input, first);
    input.set([0, 1], rates);
    tangent(input, second);
    return first[0] * second[1] - first[1] * second[0];
  }

  // An attractor keeps the colour of the one that it most resembles at the opening parameters.
  // One that resembles several about equally, as after a merger, gets the first one's.
  labelFor(points) {
    const gaps = spec.known.map((cloud) => separation(points, cloud));
    const taken = (label) => this.attractors.some((each) => each.label === label);
    let label = 1 + gaps.findIndex((gap) => gap <= 2 * Math.min(...gaps));
    if (!label || taken(label)) for (label = spec.known.length + 1; taken(label);) label++;
    return label;
  }

  frame() {
    const attractors = this.attractors.slice().sort((a, b) => a.label - b.label);
    return { labels: this.labels, tally: this.tally, attractors };
  }
}

function describe({ period, exponent }) {
  const cycle = period === 1 ? "a fixed point" : `a cycle of period ${period}`;
  const kind = period ? cycle : exponent > 0.02 ? "chaotic" : "not clearly chaotic";
  return `${kind}, λ₁ ≈ ${exponent === -Infinity ? "−∞" : fixed(exponent, 2)}`;
}

function view(page) {
  const plane = page.plane();
  const list = element(page.panels, "div", "nm-list");
  return ({ labels, tally, attractors, trail, done }) => {
    const total = tally.reduce((sum, count) => sum + count);
    if (!total) return "Searching for attractors…"; // the last picture stays until then
    plane.clear();
    plane.image(paintLabels(labels, 85), SIDE, { smooth: done });
    for (const { label, period, points } of attractors) {
      plane.dots(points, spec.colors[label], 1.5);
      for (let k = 0; k < period; k++)
        plane.disc(points[2 * k], points[2 * k + 1], spec.colors[label], 3);
    }
    plane.trail(trail);
    const rows = attractors.map((each) => [each.label, describe(each)]);
    if (tally[DIVERGED]) rows.push([DIVERGED, "diverges (left blank)"]);
    if (tally[UNDECIDED]) rows.push([UNDECIDED, "cannot tell"]);
    list.replaceChildren();
    for (const [label, text] of rows) {
      const share = (100 * tally[label]) / total;
      const row = element(list, "div", "", `${format(share, 2)}%: ${text}`);
      row.style.setProperty("--nm-mark", spec.colors[label] ?? "currentColor");
      row.style.setProperty("--nm-share", `${share}%`);
    }
    return report(
      `${attractors.length} attractor${attractors.length === 1 ? "" : "s"} found`,
      `from ${whole(total)} starts${done ? "" : " so far"}.`,
      `Each held an orbit for ${whole(SETTLE + TRACE)} steps. Click to start an orbit.`,
    );
  };
}
