// Which starts reach another attractor under noise (Algorithm C).

class Figure extends Job {
  constructor(settings, before) {
    super(settings);
    this.arrived = before?.arrived ?? targets();
    this.homes = unpack(Uint8Array, spec.homes);
    this.fates = new Uint8Array(this.homes.length);
    const [[left, right], [bottom, top]] = spec.window;
    const side = Math.sqrt(this.homes.length);
    const starts = new Float64Array(2 * side * side).fill(NaN);
    this.homes.forEach((home, i) => {
      if (!home) return;
      starts[2 * i] = left + ((right - left) * ((i % side) + 0.5)) / side;
      starts[2 * i + 1] = top - ((top - bottom) * (Math.floor(i / side) + 0.5)) / side;
    });
    this.orbits = new Ensemble(starts, settings);
    this.rest = this.end = spec.steps;
  }

  work() {
    const { homes, fates, orbits } = this;
    orbits.advance();
    for (let i = 0; i < homes.length; i++) {
      if (!homes[i] || fates[i]) continue;
      fates[i] = this.arrived(orbits.state[2 * i], orbits.state[2 * i + 1], homes[i]);
      if (fates[i]) orbits.state[2 * i] = NaN; // it need go no further
    }
    this.time++;
  }

  frame() {
    return { fates: this.fates };
  }
}

function view(page) {
  const plane = page.plane();
  const list = element(page.panels, "div", "nm-list");
  const homes = unpack(Uint8Array, spec.homes);
  const basins = ground(255);
  page.playButton();
  page.button("Start again", () => page.restart());
  return ({ fates, trail, time }) => {
    const marks = new Uint8ClampedArray(4 * homes.length);
    const [starts, switched] = [0, 1].map(() => new Array(spec.clouds.length + 1).fill(0));
    let lost = 0;
    homes.forEach((home, i) => {
      starts[home]++;
      if (!fates[i]) return;
      marks.fill(255, 4 * i + (fates[i] === LOST ? 3 : 0), 4 * i + 4);
      fates[i] === LOST ? lost++ : switched[home]++;
    });
    plane.clear();
    basins(plane);
    plane.image(marks, Math.sqrt(homes.length), { smooth: false });
    plane.trail(trail);
    list.replaceChildren();
    starts.forEach((count, home) => {
      if (!home || !count) return;
      const share = (100 * switched[home]) / count;
      const row = element(
        list,
        "div",
        "",
        `${fixed(share, 1)}% of ${whole(count)} starts have switched`,
      );
      row.style.setProperty("--nm-mark", spec.colors[home]);
      row.style.setProperty("--nm-share", `${share}%`);
    });
    return report(
      `Step ${whole(time)} of ${whole(spec.steps)}.`,
      "A start turns white when its orbit reaches another attractor.",
      lost && `${whole(lost)} diverged, and are black.`,
    );
  };
}
