// The visits of many orbits, counted in bins (Algorithm A).

const BINS = 320;

class Figure extends Job {
  counts = new Uint32Array(BINS * BINS);
  pixel = pixelsOf(BINS);

  constructor(settings) {
    super(settings);
    this.orbits = new Ensemble(unpack(Float64Array, spec.starts), settings);
    this.points = this.orbits.view();
    this.rest = this.end = spec.burnIn + spec.steps;
  }

  work() {
    const points = this.orbits.advanceInView(this.points);
    if (++this.time <= spec.burnIn) return;
    for (let k = 0; k < points.length; k += 2) {
      const bin = this.pixel(points[k], points[k + 1]);
      if (bin >= 0) this.counts[bin]++;
    }
  }

  frame() {
    const { counts, orbits, settings } = this;
    const collapsed = orbits.collapsed(settings);
    return { counts, orbits: orbits.count, diverged: orbits.diverged, collapsed };
  }
}

function view(page) {
  const plane = page.plane();
  const shades = unpack(Uint32Array, spec.shades);
  const pixels = new Uint32Array(BINS * BINS);
  page.playButton();
  page.button("Start again", () => page.restart());
  return ({ counts, trail, time, orbits, diverged, collapsed }) => {
    let [most, total] = [0, 0];
    for (const count of counts) [most, total] = [Math.max(most, count), total + count];
    // One visit is dim, but not black.
    const stretch = 200 / Math.log(Math.max(most, 2));
    for (let k = 0; k < counts.length; k++) {
      pixels[k] = shades[counts[k] && 55 + Math.floor(stretch * Math.log(counts[k]))];
    }
    plane.clear();
    plane.image(new Uint8ClampedArray(pixels.buffer), BINS);
    plane.trail(trail);
    const steps = Math.max(time - spec.burnIn, 0);
    const unseen = steps && 1 - total / (steps * orbits);
    return report(
      `${whole(orbits)} orbits, ${whole(steps)} steps each.`,
      `Purple is one visit, and yellow ${whole(most)}, on a log scale.`,
      collapsed && COLLAPSED,
      diverged && `${whole(diverged)} orbits have diverged.`,
      unseen > 0 && `${format(100 * unseen, 2)}% of the states are out of view.`,
    );
  };
}
