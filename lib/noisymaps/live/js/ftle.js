// The leading finite-time exponent of many orbits, at one horizon after another.

const BARS = 36;

function summarise(values) {
  const finite = values.filter(Number.isFinite).sort();
  const count = finite.length;
  const mean = finite.reduce((sum, value) => sum + value, 0) / count;
  const sd = Math.sqrt(finite.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1));
  const [low, high] = [finite[0], finite[count - 1]];
  const bars = new Array(BARS).fill(0);
  for (const value of finite) {
    bars[Math.min(Math.floor((BARS * (value - low)) / (high - low) || 0), BARS - 1)]++;
  }
  const bulk = [0.005, 0.995].map((share) => finite[Math.floor(share * count)]);
  return { mean, sd, low, high, bars, bulk, count, lost: values.length - count };
}

class Figure extends Job {
  summaries = [];

  constructor(settings) {
    super(settings);
    this.groups = spec.groups.map(({ starts }, k) =>
      new Ensemble(unpack(Float64Array, starts), settings, spec.seed + k).carryVectors(),
    );
    this.skip = spec.burnIn + spec.horizons[0];
    this.end = spec.burnIn + spec.horizons.at(-1);
  }

  work() {
    for (const orbits of this.groups) orbits.advance();
    const steps = ++this.time - spec.burnIn;
    if (steps === 0) for (const orbits of this.groups) orbits.growth.fill(0);
    if (steps !== spec.horizons[this.summaries.length]) return;
    const exponents = ({ growth, state, dim }) =>
      growth.map((sum, i) => sum / steps + 0 * state[i * dim]); // NaN if the orbit diverged
    this.summaries.push(this.groups.map((orbits) => summarise(exponents(orbits))));
  }

  frame() {
    const collapsed = this.groups.some((orbits) => orbits.collapsed(this.settings));
    return { summaries: this.summaries, collapsed };
  }
}

function view(page) {
  const { horizons, groups } = spec;
  const last = horizons.length - 1;
  const histogram = new Panel(
    page.panels,
    "chart",
    { name: "leading exponent over T steps", range: [0, 1] },
    { name: "height, as a share of the peak", range: [0, 1.35] },
  );
  const widths = new Panel(
    page.panels,
    "chart",
    { name: "horizon T", range: [horizons[0] / 1.2, horizons[last] * 1.2], log: true },
    { name: "standard deviation", range: [0.001, 1], log: true },
  );
  let chosen = page.playing ? 0 : last >> 1;
  let touring = page.playing;
  let moved = performance.now();
  const text = (index) => whole(horizons[index]);
  const showIndex = page.slider(
    { name: "T", low: 0, high: last, gap: 1, value: chosen, text },
    (k) => {
      tour(false);
      chosen = k;
      page.repaint();
    },
  );
  // All the horizons are computed at once, so here it is T that plays and pauses.
  const button = page.button("", () => {
    if (!touring && chosen === last) chosen = 0;
    tour(!touring);
  });
  const tour = (on) => {
    touring = on;
    button.textContent = on ? "Pause" : "Let T grow";
    page.act("frame"); // to wake the page
  };
  const calm = !page.playing;
  page.playing = true;
  tour(touring);

  return ({ summaries, collapsed }) => {
    if (touring) {
      if (performance.now() - moved > 350 && chosen + 1 < summaries.length) {
        [chosen, moved] = [chosen + 1, performance.now()];
      }
      showIndex(chosen);
      chosen === last ? tour(false) : page.actions.push(["frame"]);
    }
    if (!summaries.length || (calm && chosen >= summaries.length)) return "Computing…";
    const shown = Math.min(chosen, summaries.length - 1);
    const now = summaries[shown];
    const colors = groups.map(({ color }) => color);
    histogram.clear();
    widths.clear();
    const ends = [0, ...summaries[0].flatMap(({ bulk }) => bulk), ...now.map(({ mean }) => mean)];
    const [low, high] = [Math.min, Math.max].map((pick) => pick(...ends.filter(Number.isFinite)));
    const margin = 0.08 * (high - low) || 1;
    histogram.limits([low - margin, high + margin], [0, 1.35]);
    histogram.line([0, 0, 0, 1.05], histogram.ink, { width: 1, dashed: true });
    const sds = summaries[0].map(({ sd }) => sd).filter((sd) => sd > 1e-9);
    const top = 10 ** Math.ceil(Math.log10(Math.max(...sds, 1e-9)));
    widths.limits(widths.axes[0].range, [top / 1e3, 1.5 * top]);
    now.forEach(({ low, high, bars, count, sd }, g) => {
      if (!count) return;
      const edge = (k) => low + (k * (high - low)) / BARS;
      const peak = Math.max(...bars);
      const outline = bars.flatMap((n, k) => [edge(k), n / peak, edge(k + 1), n / peak]);
      histogram.line([low, 0, ...outline, high, 0], colors[g], { fill: true, alpha: 0.6 });
      histogram.line([low, 0, ...outline, high, 0], colors[g], { width: 1 });
      const curve = summaries.slice(0, shown + 1).flatMap((each, k) => [horizons[k], each[g].sd]);
      widths.line(curve, colors[g], { width: 2 });
      widths.disc(horizons[shown], sd, colors[g]);
    });
    const guide = [0, last].flatMap((k) => [
      horizons[k],
      top * Math.sqrt(horizons[0] / horizons[k]),
    ]);
    widths.line(guide, widths.ink, { width: 1, dashed: true });
    widths.legend([[DASHES, "the slope of 1/√T"]]);
    histogram.legend(
      now.map(({ mean, sd, count }, g) => [
        colors[g],
        count > 1 ? `mean ${fixed(mean, 3)}, sd ${sd < 1e-9 ? 0 : format(sd, 2)}` : "none left",
      ]),
    );
    const lost = now.reduce((sum, each) => sum + each.lost, 0);
    return report(
      `T = ${text(shown)}${shown < chosen ? ", and still computing" : ""}.`,
      `Each histogram is of ${whole(now[0].count + now[0].lost)} orbits.`,
      collapsed && COLLAPSED,
      lost && `${whole(lost)} diverged or have no finite exponent, and are left out.`,
    );
  };
}
