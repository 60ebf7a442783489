// A cloud of orbits, one step at a time.

class Figure extends Job {
  pace = 5;

  constructor(settings) {
    super(settings);
    this.begin(spec.burnIn);
  }

  begin(skip) {
    this.orbits = new Ensemble(unpack(Float64Array, spec.starts), this.settings);
    this.points = this.orbits.view();
    this.time = this.due = 0;
    this.skip = this.rest = skip;
  }

  work() {
    this.orbits.advanceInView(this.points);
    this.time++;
  }

  frame() {
    const [{ points, orbits }, pixel] = [this, pixelsOf(200)];
    const pixels = Array.from({ length: orbits.count }, (_, i) =>
      pixel(points[2 * i], points[2 * i + 1]),
    );
    const outside = pixels.filter((at) => at < 0).length - orbits.diverged;
    const [spots, collapsed] = [new Set(pixels).size, orbits.collapsed(this.settings)];
    return { points, diverged: orbits.diverged, outside, spots, collapsed };
  }
}

function view(page) {
  const plane = page.plane();
  page.playButton();
  page.button("Step", () => {
    page.play(false);
    page.act("work");
  });
  page.button("Back to step 0", () => page.act("begin", 0));
  if (spec.noise.length) {
    const label = element(page.controls, "label");
    const box = Object.assign(element(label, "input"), { type: "checkbox" });
    label.append(" one noise path for all");
    box.checked = spec.noise.every((part) => part.shared);
    box.onchange = () => {
      for (const part of page.settings.noise) part.shared = box.checked;
      page.restart();
    };
  }
  return ({ points, trail, time, diverged, outside, spots, collapsed }) => {
    plane.clear();
    plane.dots(points, plane.ink, spots < 40 ? 5 : 1.2); // or a cycle would be lost to sight
    plane.trail(trail);
    return report(
      `${whole(points.length / 2)} orbits at step ${whole(time)}.`,
      diverged && `${whole(diverged)} have diverged.`,
      outside && `${whole(outside)} are out of view.`,
      collapsed ? COLLAPSED : "Click to follow one more.",
    );
  };
}
