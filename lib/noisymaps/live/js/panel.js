// A pair of axes. Marks go on a canvas. Ticks and names are text, laid over it.

const ACCENT = "#D55E00";
const DASHES = "linear-gradient(to right, currentColor 35%, transparent 0 65%, currentColor 0)";

function element(parent, tag, className = "", text = "") {
  const made = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(made);
}

function format(value, digits = 6) {
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-5 && size < 1e9);
  const options = { maximumSignificantDigits: digits, notation: plain ? "standard" : "scientific" };
  const [lead, exponent] = (value + 0).toLocaleString("en", options).split("E");
  const raised = exponent?.replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻");
  return lead.replace("-", "−") + (raised ? `×10${raised}` : "");
}

const whole = (value) => Math.round(value).toLocaleString("en");
const fixed = (value, places) =>
  value
    .toFixed(places)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");

// The least of 1, 2, 5, 10, ... times a power of ten that is at least `size`.
function roundStep(size) {
  const decade = 10 ** Math.floor(Math.log10(size));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= size * (1 - 1e-9));
}

function ticksOf({ range: [low, high], log }) {
  const [from, to] = log ? [Math.log10(low), Math.log10(high)] : [low, high];
  const gap = log ? Math.ceil((to - from) / 5) : roundStep((to - from) / 5);
  const ticks = [];
  for (let k = Math.ceil(from / gap - 1e-9); k <= to / gap + 1e-9; k++) ticks.push(k * gap);
  return log ? ticks.map((tick) => 10 ** tick) : ticks;
}

class Panel {
  // Each axis is {name, range, log}. `kind` is a class of live.css.
  constructor(parent, kind, x, y) {
    this.box = element(parent, "div", `nm-panel nm-${kind}`);
    this.area = element(this.box, "div", "nm-area");
    this.canvas = element(this.area, "canvas");
    this.context = this.canvas.getContext("2d");
    this.ticks = element(this.area, "div", "nm-ticks");
    this.ticks.ariaHidden = "true";
    this.key = element(this.area, "div", "nm-key");
    this.sheet = document.createElement("canvas");
    element(this.box, "span", "nm-x", x.name);
    element(this.box, "span", "nm-y", y.name);
    this.axes = [x, y];
    this.limits(x.range, y.range);
  }

  limits(...ranges) {
    if (String(ranges) === this.shown) return;
    this.shown = String(ranges);
    this.ticks.replaceChildren();
    this.axes.forEach((axis, side) => {
      axis.range = ranges[side];
      for (const tick of ticksOf(axis)) {
        const { style } = element(this.ticks, "span", side ? "nm-up" : "nm-across", format(tick));
        style[side ? "bottom" : "left"] = `${100 * this.share(side, tick)}%`;
      }
    });
  }

  share(side, value) {
    const { range, log } = this.axes[side];
    if (log) return Math.log(value / range[0]) / Math.log(range[1] / range[0]);
    return (value - range[0]) / (range[1] - range[0]);
  }

  at(x, y) {
    return [this.canvas.width * this.share(0, x), this.canvas.height * (1 - this.share(1, y))];
  }

  clear() {
    const { width, height } = this.area.getBoundingClientRect();
    const size = [width, height].map((side) => Math.round(side * devicePixelRatio));
    if (size[0] !== this.canvas.width || size[1] !== this.canvas.height) {
      [this.canvas.width, this.canvas.height] = size;
    }
    this.context.clearRect(0, 0, ...size);
    this.unit = Math.max(size[1] / 320, devicePixelRatio * 0.8);
    this.ink = getComputedStyle(this.area).color;
  }

  // Fill the axes with RGBA pixels, listed in rows from the top.
  image(pixels, width, { smooth = true } = {}) {
    const picture = new ImageData(pixels, width);
    [this.sheet.width, this.sheet.height] = [width, picture.height];
    this.sheet.getContext("2d").putImageData(picture, 0, 0);
    this.context.imageSmoothingEnabled = smooth;
    this.context.drawImage(this.sheet, 0, 0, this.canvas.width, this.canvas.height);
  }

  dots(points, color = this.ink, size = 1.4) {
    const [{ context }, side] = [this, size * this.unit];
    context.fillStyle = color;
    for (let k = 0; k < points.length; k += 2) {
      const [x, y] = this.at(points[k], points[k + 1]);
      context.fillRect(x - side / 2, y - side / 2, side, side);
    }
  }

  disc(x, y, color, radius = 4) {
    const { context } = this;
    context.beginPath();
    context.arc(...this.at(x, y), radius * this.unit, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: color, strokeStyle: this.ink, lineWidth: this.unit });
    context.fill();
    context.stroke();
  }

  line(points, color = this.ink, { width = 1.5, dashed = false, fill = false, alpha = 1 } = {}) {
    const { context } = this;
    context.save();
    context.beginPath();
    for (let k = 0; k < points.length; k += 2) context.lineTo(...this.at(points[k], points[k + 1]));
    Object.assign(context, { fillStyle: color, strokeStyle: color, globalAlpha: alpha });
    Object.assign(context, { lineWidth: width * this.unit, lineJoin: "round" });
    if (dashed) context.setLineDash([5 * this.unit, 4 * this.unit]);
    fill ? context.fill() : context.stroke();
    context.restore();
  }

  // An orbit: its points, its last few jumps, and where it is now.
  trail(points) {
    if (!points.length) return;
    this.line(points.slice(-8), ACCENT, { width: 1, alpha: 0.6 });
    this.dots(points, ACCENT, 3.5);
    this.disc(...points.slice(-2), ACCENT);
  }

  // Each entry is [colour, text].
  legend(entries) {
    if (String(entries) === this.listed) return;
    this.listed = String(entries);
    this.key.replaceChildren();
    for (const [color, text] of entries) {
      element(this.key, "div", "", text).style.setProperty("--nm-mark", color);
    }
  }

  // Let the reader choose a point, by a click, a tap, or the arrow keys and Enter.
  offer(name, choose, { hover = () => {}, stride = 0.025 } = {}) {
    const { area } = this;
    const cursor = element(area, "span", "nm-cursor");
    let shares = [0.5, 0.5];
    const point = () =>
      this.axes.map(({ range: [low, high] }, side) => low + shares[side] * (high - low));
    const move = (to) => {
      shares = to.map((share) => Math.min(Math.max(share, 0), 1));
      Object.assign(cursor.style, { left: `${100 * shares[0]}%`, bottom: `${100 * shares[1]}%` });
      hover(...point());
    };
    const aim = ({ clientX, clientY }) => {
      const { left, bottom, width, height } = area.getBoundingClientRect();
      move([(clientX - left) / width, (bottom - clientY) / height]);
    };
    const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
    Object.assign(area, { tabIndex: 0, role: "application" });
    area.ariaLabel = `${name}: move with the arrow keys, and press Enter`;
    area.onpointermove = aim;
    area.onclick = (event) => {
      aim(event);
      choose(...point());
    };
    area.onkeydown = (event) => {
      if (event.key in arrows) move(shares.map((s, side) => s + stride * arrows[event.key][side]));
      else if (event.key === "Enter" || event.key === " ") choose(...point());
      else return;
      event.preventDefault();
    };
  }
}

// Return the RGBA pixels of a grid of labels. An `alpha` below 255 lets the page show through.
function paintLabels(labels, alpha) {
  const palette = spec.colors.map((hex) => [1, 3, 5].map((k) => parseInt(hex.substr(k, 2), 16)));
  const words = new Uint32Array(Uint8Array.from(palette.flatMap((rgb) => [...rgb, alpha])).buffer);
  const pixels = new Uint32Array(labels.length);
  for (let k = 0; k < labels.length; k++) pixels[k] = words[labels[k]] ?? 0;
  return new Uint8ClampedArray(pixels.buffer);
}
