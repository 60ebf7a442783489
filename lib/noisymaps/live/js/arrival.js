// Which attractor has a point arrived at? The targets are the ellipses of tipping/arrival.py.

const LOST = 255; // the label of an orbit that diverged

function targets() {
  const clouds = spec.clouds.map((cloud) => unpack(Float64Array, cloud));
  // Each attractor has a grid of its own, so that a small one is resolved as well as a large one.
  const grids = clouds.map((cloud, k) => {
    const [x, y] = [0, 1].map((side) => {
      const [values, radius] = [cloud.filter((_, j) => j % 2 === side), spec.radii[k][side]];
      const [low, high] = [Math.min(...values) - radius, Math.max(...values) + radius];
      const count = Math.min(Math.ceil((6 * (high - low)) / radius), 1_500);
      return { low, count, scale: count / (high - low), reach: (radius * count) / (high - low) };
    });
    const inside = new Uint8Array(x.count * y.count);
    for (let j = 0; j < cloud.length; j += 2) {
      const [u, v] = [(cloud[j] - x.low) * x.scale, (cloud[j + 1] - y.low) * y.scale];
      inside[Math.floor(u) * y.count + Math.floor(v)] = 1;
      for (let column = Math.floor(u - x.reach); column < u + x.reach; column++) {
        for (let row = Math.floor(v - y.reach); row < v + y.reach; row++) {
          const gap = Math.hypot((column + 0.5 - u) / x.reach, (row + 0.5 - v) / y.reach);
          if (gap <= 1) inside[column * y.count + row] = 1;
        }
      }
    }
    return { x, y, inside };
  });
  // Return the label, other than `home`, of the target that holds a point, or else 0.
  return (across, up, home) => {
    if (Number.isNaN(across)) return LOST;
    for (let k = 0; k < grids.length; k++) {
      if (k + 1 === home) continue;
      const { x, y, inside } = grids[k];
      const u = (across - x.low) * x.scale;
      const v = (up - y.low) * y.scale;
      const within = u >= 0 && u < x.count && v >= 0 && v < y.count;
      if (within && inside[(u | 0) * y.count + (v | 0)]) return k + 1;
    }
    return 0;
  };
}

// Return a function that paints the noiseless basins on a panel.
function ground(alpha) {
  const pixels = paintLabels(unpack(Uint8Array, spec.ground), alpha);
  return (panel) => panel.image(pixels, Math.sqrt(pixels.length / 4));
}
