// Noisy orbits, advanced as kernels/step.py does: offset the parameters, move, kick, and wrap.
// `step` and `tangent` are printed from the map's program, and `spec` describes the figure.

// Doty-Humphrey's small fast chaotic generator, with 32-bit words.
class Random {
  constructor(seed) {
    this.words = Int32Array.of(0, seed, 0x9e3779b9, 1);
    for (let k = 0; k < 15; k++) this.uniform();
  }

  uniform() {
    const w = this.words;
    const drawn = (w[0] + w[1] + w[3]++) | 0;
    w[0] = w[1] ^ (w[1] >>> 9);
    w[1] = w[2] + (w[2] << 3);
    w[2] = ((w[2] << 21) | (w[2] >>> 11)) + drawn;
    return (drawn + 0.5) / 2 ** 32 + 0.5;
  }

  normal() {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  // The table is that of model/quantiles.py.
  tabulated([edges, values, slopes]) {
    const u = this.uniform();
    let k = 0;
    for (let jump = edges.length >> 1; jump; jump >>= 1) if (edges[k + jump] <= u) k += jump;
    return values[k] + slopes[k] * (u - edges[k]);
  }
}

// The offsets of one parameter or coordinate, for every orbit. Those of no kind are set by hand.
class Source {
  constructor(part, target, count, random) {
    Object.assign(this, { part, target, random, offsets: new Float64Array(count) });
    if (part.kind === "normal") this.draw(0); // so that memory starts in its stationary law
  }

  draw(alpha = this.part.alpha) {
    const { offsets, random } = this;
    const { kind, sigma, shared, table } = this.part;
    const count = shared ? 1 : offsets.length;
    if (kind === "uniform") {
      for (let i = 0; i < count; i++) offsets[i] = sigma * (2 * random.uniform() - 1);
    } else if (kind === "normal") {
      const fresh = sigma * Math.sqrt(1 - alpha * alpha);
      for (let i = 0; i < count; i++) offsets[i] = alpha * offsets[i] + fresh * random.normal();
    } else if (kind === "table") {
      for (let i = 0; i < count; i++) offsets[i] = sigma * random.tabulated(table);
    }
    if (shared) offsets.fill(offsets[0]);
  }
}

function wrap(value, period, low) {
  if (low <= value && value < low + period) return value;
  const rest = low + remainder(value - low, period);
  return rest >= low + period ? low : rest;
}

class Ensemble {
  // `starts` lists the coordinates of one orbit after another. A diverged orbit becomes NaN.
  constructor(starts, { parameters, noise }, seed = spec.seed) {
    const dim = (this.dim = spec.variables.length);
    const count = (this.count = starts.length / dim);
    const random = new Random(seed);
    this.state = Float64Array.from(starts);
    this.time = 0;
    this.sources = noise.flatMap((part) =>
      part.targets.map((target) => new Source(part, target, count, random)),
    );
    this.kicks = this.sources.filter((source) => source.target < dim);
    this.shifts = this.sources.filter((source) => source.target >= dim);
    // The program's inputs: the state, the parameters, any time, and then a tangent vector.
    this.rates = dim + parameters.length + Number(spec.timed);
    this.input = new Float64Array(this.rates + dim);
    this.input.set(parameters, dim);
    this.calm = this.input.slice();
    this.image = new Float64Array(dim);
    this.circles = spec.periods.flatMap((circle, k) => (circle ? [[k, ...circle]] : []));
    this.vectors = this.growth = null;
  }

  // From now on carry a unit vector along each orbit, and add up the logarithms of its growth.
  carryVectors() {
    const direction = spec.variables.map((_, k) => Math.cos(1 + 2 * k));
    const length = Math.hypot(...direction);
    this.vectors = this.state.map((_, k) => direction[k % this.dim] / length);
    this.growth = new Float64Array(this.count);
    return this;
  }

  advance() {
    const { dim, state, input, image, calm, shifts, kicks, circles } = this;
    for (const source of this.sources) source.draw();
    if (spec.timed) input[this.rates - 1] = this.time;
    for (let i = 0, at = 0; i < this.count; i++, at += dim) {
      if (Number.isNaN(state[at])) continue;
      for (let k = 0; k < dim; k++) input[k] = state[at + k];
      for (let k = 0; k < shifts.length; k++) input[shifts[k].target] = calm[shifts[k].target];
      for (let k = 0; k < shifts.length; k++) input[shifts[k].target] += shifts[k].offsets[i];
      if (this.vectors) this.stretch(i);
      step(input, image);
      for (let k = 0; k < kicks.length; k++) image[kicks[k].target] += kicks[k].offsets[i];
      for (const [k, period, low] of circles) image[k] = wrap(image[k], period, low);
      let health = 0;
      for (let k = 0; k < dim; k++) health += 0 * image[k]; // NaN unless all are finite
      for (let k = 0; k < dim; k++) state[at + k] = image[k] + health;
    }
    this.time++;
  }

  stretch(i) {
    const { dim, input, image, vectors } = this;
    for (let k = 0; k < dim; k++) input[this.rates + k] = vectors[i * dim + k];
    tangent(input, image);
    let square = 0;
    for (let k = 0; k < dim; k++) square += image[k] * image[k];
    const length = square > 1e-280 && square < 1e280 ? Math.sqrt(square) : Math.hypot(...image);
    this.growth[i] += Math.log(length);
    if (length > 0) for (let k = 0; k < dim; k++) vectors[i * dim + k] = image[k] / length;
  }

  // Advance, and return where the orbits stand in the picture, as x, y, x, y, ...
  // A map of one coordinate is drawn as that coordinate against the next.
  advanceInView(points = new Float64Array(2 * this.count)) {
    if (this.dim === 1) this.project(points, 0);
    this.advance();
    if (this.dim > 1) this.project(points, 0);
    return this.project(points, 1);
  }

  view() {
    return this.project(this.project(new Float64Array(2 * this.count), 0), 1);
  }

  project(points, side) {
    const [axis, low] = [spec.plane[side], spec.window[side][0]];
    const period = spec.periods[axis]?.[0];
    for (let i = 0; i < this.count; i++) {
      const value = this.state[i * this.dim + axis];
      points[2 * i + side] = period ? wrap(value, period, low) : value;
    }
    return points;
  }

  // Whether rounding has dropped one of the first few orbits exactly on a repelling cycle.
  collapsed(settings) {
    const first = this.state.slice(0, 8 * this.dim);
    const probe = new Ensemble(first, settings).carryVectors();
    const returned = new Set();
    while (probe.time < 64) {
      probe.advance();
      for (let i = 0; i < probe.count; i++) {
        const same = (_, k) => probe.state[i * this.dim + k] === first[i * this.dim + k];
        if (spec.variables.every(same)) returned.add(i);
      }
    }
    return [...returned].some((i) => probe.growth[i] > 10);
  }

  get diverged() {
    return this.state.reduce((sum, value) => sum + Number.isNaN(value), 0) / this.dim;
  }
}

// Return a function that gives a point's pixel in a square picture of the window, or -1.
function pixelsOf(side) {
  const [[left, right], [bottom, top]] = spec.window;
  const [across, down] = [side / (right - left), side / (top - bottom)];
  return (x, y) => {
    const column = (x - left) * across;
    const row = (top - y) * down;
    return column >= 0 && column < side && row >= 0 && row < side
      ? (row | 0) * side + (column | 0)
      : -1;
  };
}
