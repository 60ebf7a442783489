// The page's side: the controls, and the loop that asks the worker for frames while they are seen.

class Page {
  constructor(root, source, view) {
    this.root = root;
    this.source = source;
    this.stage = element(root, "div", "nm-stage");
    Object.assign(this.stage, { role: "group", ariaLabel: root.querySelector("img").alt });
    this.panels = element(this.stage, "div", "nm-panels");
    this.controls = element(this.stage, "div", "nm-controls");
    this.status = element(this.stage, "p", "nm-status");
    this.settings = structuredClone({ parameters: spec.parameters, noise: spec.noise });
    this.actions = [];
    this.changed = true;
    this.playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;
    for (const slider of spec.sliders) this.setting(slider);
    this.paint = view(this);

    // The site and the slides turn their pages with the keys that these controls need.
    root.addEventListener("keydown", (event) => {
      if (/^(Arrow|Home|End|Enter| )/.test(event.key)) event.stopPropagation();
    });
    const seen = new IntersectionObserver((entries) => {
      this.visible = entries.at(-1).isIntersecting;
      this.ask();
    });
    seen.observe(root);
    new ResizeObserver(() => this.repaint()).observe(root);
    for (const themed of [document.documentElement, document.body]) {
      new MutationObserver(() => this.repaint()).observe(themed, { attributes: true });
    }
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.repaint());
  }

  // The axes of the map's own plane, where a click starts an orbit.
  plane() {
    const axes = spec.names.map((name, side) => ({ name, range: spec.window[side] }));
    const panel = new Panel(this.panels, "plane", ...axes);
    panel.offer("Start an orbit", (x, y) => this.act("follow", x, y));
    return panel;
  }

  // Return a function that moves the slider without telling `change`.
  slider({ name, low, high, value, gap = roundStep((high - low) / 250), text = format }, change) {
    const label = element(this.controls, "label", "nm-slider");
    element(label, "span", "", name);
    const [min, max] = [Math.ceil(low / gap - 1e-6), Math.floor(high / gap + 1e-6)];
    const input = Object.assign(element(label, "input"), { type: "range", min, max });
    const output = Object.assign(element(label, "output"), { ariaHidden: "true" });
    const show = (number) => {
      input.value = Math.round(number / gap);
      input.ariaValueText = output.textContent = text(number);
    };
    input.oninput = () => {
      const number = Number((input.value * gap).toPrecision(12));
      show(number);
      change(number);
    };
    show(value);
    return show;
  }

  setting(slider) {
    this.slider(slider, (value) => {
      if (slider.of === "parameter") this.settings.parameters[slider.index] = value;
      spec.noise.forEach((part, k) => {
        if (slider.of === "sigma") this.settings.noise[k].sigma = value * part.weight;
        if (slider.of === "alpha") this.settings.noise[k].alpha = value;
      });
      this.restart();
    });
  }

  button(text, press) {
    const button = element(this.controls, "button", "", text);
    return Object.assign(button, { type: "button", onclick: press });
  }

  playButton() {
    this.toggle = this.button("", () => {
      this.play(!this.playing);
      this.ask();
    });
    this.play(this.playing);
  }

  play(playing) {
    this.playing = playing;
    this.toggle.textContent = playing ? "Pause" : "Play";
  }

  restart() {
    this.changed = true;
    this.ask();
  }

  act(...action) {
    this.actions.push(action);
    this.ask();
  }

  // A figure that is not playing works up to one finished picture after a change, and shows that.
  ask() {
    const { frame, actions, playing, changed } = this;
    const moving = playing && (!frame?.done || frame.following);
    if (this.waiting || !this.visible) return;
    if (!(changed || actions.length || moving || this.finishing)) return;
    const now = performance.now();
    const seconds = Math.min((now - (this.asked ?? now)) / 1000, 0.1);
    this.finishing = !playing && (changed || this.finishing);
    Object.assign(this, { waiting: true, changed: false, actions: [], asked: now });
    this.worker ??= this.hire();
    const settings = changed ? this.settings : null;
    this.worker.postMessage({ settings, actions, seconds, playing, finishing: this.finishing });
  }

  hire() {
    const worker = new Worker(URL.createObjectURL(new Blob([this.source])));
    worker.onerror = () => this.root.classList.remove("nm-running"); // back to the still
    worker.onmessage = ({ data: frame }) => {
      this.waiting = false;
      this.finishing &&= frame.busy;
      if (this.finishing) {
        this.status.textContent = "Computing…";
      } else {
        this.frame = frame;
        this.root.classList.add("nm-running");
        this.repaint();
        this.root.dispatchEvent(new CustomEvent("frame", { detail: frame }));
      }
      if (!this.root.isConnected)
        worker.terminate(); // a notebook's cell was run again
      else if (this.changed || this.finishing) this.ask();
      else if (!this.scheduled) {
        this.scheduled = requestAnimationFrame(() => {
          this.scheduled = null;
          this.ask();
        });
      }
    };
    return worker;
  }

  repaint() {
    if (this.frame && this.root.offsetWidth) this.status.textContent = this.paint(this.frame);
  }
}

const COLLAPSED =
  "Rounding holds orbits on a repelling cycle, so this is false. Move a parameter slightly.";

// Join the clauses that apply into a sentence or two.
const report = (...parts) => parts.filter(Boolean).join(" ");

// The same text runs on the page and in the worker.
function start(program, Figure, view) {
  if (typeof document === "undefined") return serve(Figure);
  for (const root of document.querySelectorAll(`.nm-live[data-key="${spec.key}"]`)) {
    if (root.page) continue;
    root.querySelector(".nm-stage")?.remove(); // from a copy of a page that had been running
    root.page = new Page(root, `(${program})()`, view);
  }
}

function unpack(Type, text) {
  const bytes = atob(text);
  const array = new Uint8Array(bytes.length);
  for (let k = 0; k < bytes.length; k++) array[k] = bytes.charCodeAt(k);
  return new Type(array.buffer);
}
