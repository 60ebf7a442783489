// Orbits that start on one attractor, and the count of those that have tipped.

const GLOW = 360; // pixels along a side of the layer that shows where orbits have just been

class Figure extends Job {
  pace = spec.steps / 12;
  pixel = pixelsOf(GLOW);
  heat = new Uint8Array(GLOW * GLOW);
  tint = new Uint8Array(GLOW * GLOW);
  earlier = [];
  runs = 0;

  constructor(settings, before) {
    super(settings);
    this.arrived = before?.arrived ?? targets();
    this.rest = spec.steps;
    this.begin();
  }

  begin() {
    const starts = unpack(Float64Array, spec.starts);
    this.orbits = new Ensemble(starts, this.settings, spec.seed + this.runs++);
    this.points = this.orbits.view();
    this.labels = new Uint8Array(this.orbits.count).fill(spec.origin);
    this.gone = new Uint8Array(this.orbits.count);
    this.curve = [0, 0];
    this.tipped = 0;
  }

  work() {
    if (this.orbits.time === spec.steps) {
      this.earlier = [...this.earlier.slice(-3), this.curve];
      this.begin();
    }
    const { orbits, labels, gone, heat, tint } = this;
    const [points, before] = [orbits.advanceInView(this.points), this.tipped];
    for (let i = 0; i < labels.length; i++) {
      const label = this.arrived(orbits.state[2 * i], orbits.state[2 * i + 1], labels[i]);
      if (label) labels[i] = label;
      if (label && !gone[i]) [gone[i], this.tipped] = [1, this.tipped + 1];
      const at = this.pixel(points[2 * i], points[2 * i + 1]);
      if (at < 0) continue;
      heat[at] = 255;
      tint[at] = labels[i];
    }
    if (this.tipped > before) this.curve.push(orbits.time, before, orbits.time, this.tipped);
    this.time++;
  }

  frame() {
    const { points, labels, curve, earlier, tipped, tint, orbits, settings } = this;
    const heat = this.heat.slice();
    for (let k = 0; k < heat.length; k++) this.heat[k] *= 0.96;
    const counts = { curve, earlier, tipped, steps: orbits.time, diverged: orbits.diverged };
    return { points, labels, heat, tint, noise: settings.noise, ...counts };
  }
}

// The escape rate at this noise, from the measured ones. It is NaN where they say nothing.
function rateAt(noise) {
  const [sigmas, rates] = spec.rates;
  const sigma = noise[0].sigma / noise[0].weight;
  if (noise[0].alpha !== spec.noise[0].alpha) return NaN;
  const k = sigmas.findIndex((level) => level >= sigma * (1 - 1e-9));
  if (k < 0) return NaN;
  if (sigmas[k] <= sigma * (1 + 1e-9)) return rates[k];
  // Weaker noise is taken to tip no faster, so beneath a negligible rate the curve stays at zero.
  if (!rates[k - 1]) return rates[k] * spec.steps < 1e-5 ? 0 : NaN;
  const share = (sigma - sigmas[k - 1]) / (sigmas[k] - sigmas[k - 1]);
  return rates[k - 1] * (rates[k] / rates[k - 1]) ** share;
}

function view(page) {
  const plane = page.plane();
  const count = unpack(Float64Array, spec.starts).length / 2;
  const chart = new Panel(
    page.panels,
    "chart",
    { name: "steps", range: [0, spec.steps] },
    { name: "orbits that have tipped", range: [-0.02 * count, 1.17 * count] },
  );
  const [basins, color] = [ground(60), spec.colors[spec.origin]];
  page.playButton();
  return ({
    points,
    labels,
    heat,
    tint,
    trail,
    noise,
    curve,
    earlier,
    tipped,
    steps,
    diverged,
  }) => {
    const glow = paintLabels(tint, 0);
    for (let k = 0; k < heat.length; k++) glow[4 * k + 3] = heat[k];
    plane.clear();
    basins(plane);
    plane.image(glow, GLOW);
    for (let label = 1; label <= spec.clouds.length; label++) {
      plane.dots(
        points.filter((_, k) => labels[k >> 1] === label),
        spec.colors[label],
        2.2,
      );
    }
    plane.trail(trail);

    const rate = rateAt(noise);
    const expected = (t) => -count * Math.expm1(t * Math.log1p(-rate));
    chart.clear();
    const key = [[color, "counted"]];
    if (rate >= 0) {
      const times = Array.from({ length: 101 }, (_, k) => spec.steps * (k / 100) ** 2);
      const spread = (t) => 2 * Math.sqrt(expected(t) * (1 - expected(t) / count));
      const edge = (sign) => (t) => [t, Math.max(expected(t) + sign * spread(t), 0)];
      const band = [...times.flatMap(edge(1)), ...times.slice().reverse().flatMap(edge(-1))];
      chart.line(band, chart.ink, { fill: true, alpha: 0.15 });
      chart.line(times.flatMap(edge(0)), chart.ink, { dashed: true });
      key.push([DASHES, "predicted, ± 2 sd"]);
    }
    for (const old of earlier) chart.line([...old, spec.steps, old.at(-1)], color, { alpha: 0.3 });
    chart.line([...curve, steps, tipped], color, { width: 2.5 });
    chart.disc(steps, tipped, color);
    chart.legend(key);
    return report(
      `${whole(tipped)} of ${whole(count)} have tipped by step ${whole(steps)}` +
        (rate >= 0 ? ` (predicted: ${whole(expected(steps))}).` : "."),
      diverged && `${whole(diverged)} diverged, which counts.`,
      rate > 0 && `The mean wait is about ${format(1 / rate, 2)} steps.`,
      Number.isNaN(rate) && spec.rates[0].length && "No rate was measured for this noise.",
      "Click the plane to start an orbit.",
    );
  };
}
