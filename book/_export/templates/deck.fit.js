// Choose each slide's size of type, and the place and size of its figures. Lengths are in slide pixels.
const TYPE_SIZES = [34, 32, 30, 28, 26, 24];
const FIGURE_WIDTHS = [null, 760, 660, 560]; // null puts the text above or below
const HEADING_SIZES = [42, 39, 36];
const LIVE_CONTROLS = 100;
const LIVE_WIDTH = 640; // any narrower, and a live figure would stack its panels as on a phone

const tooWide = (element) => element.scrollWidth > element.clientWidth + 1;
const heightOf = (elements) => elements.reduce((sum, element) => sum + element.offsetHeight, 0);

function aspectOf(figure) {
  const image = figure.querySelector("img"); // a live figure's still has the shape of its panels
  return image ? image.naturalWidth / image.naturalHeight : 2;
}

// Apply a layout. Return the height that it leaves for the pictures, or 0 if the text does not fit.
function arrange(body, size, figureWidth) {
  body.style.fontSize = `${size}px`;
  body.style.setProperty("--figure-width", `${figureWidth}px`);
  body.classList.toggle("beside", figureWidth !== null);
  const texts = [...body.querySelectorAll(".text")];
  const figures = [...body.querySelectorAll("figure")];
  const gaps = 12 * (body.children.length - 1);
  const spare = body.clientHeight - heightOf(texts) - gaps;
  const squeezed = (code) => parseFloat(getComputedStyle(code).fontSize) < 18;
  if (spare < 0 || texts.some(tooWide) || [...body.querySelectorAll("pre")].some(squeezed)) return 0;
  if (figureWidth && figureWidth < LIVE_WIDTH && body.querySelector(".live")) return 0;
  const heights = figures.map((figure) => {
    const caption = figure.querySelector("figcaption");
    const below = (caption ? caption.offsetHeight + 6 : 0) + (figure.matches(".live") ? LIVE_CONTROLS : 0);
    const room = (figureWidth ? body.clientHeight : spare) - below;
    return Math.min(room, figure.clientWidth / aspectOf(figure));
  });
  return Math.max(1, Math.min(body.clientHeight, ...heights));
}

// A live figure's controls may take more or less room than was allowed, and may come late.
function trimLiveFigure(body) {
  const figures = body.querySelector(".figures");
  if (!figures.offsetHeight) return;
  const beside = body.matches(".beside");
  const used = () => (beside ? figures.offsetHeight : heightOf([...body.children]) + 12 * (body.children.length - 1));
  let height = body.clientHeight;
  for (let pass = 0; pass < 40 && height > 100; pass++) {
    body.style.setProperty("--nm-live-height", `${height}px`);
    const excess = used() - body.clientHeight;
    if (excess <= 0) break;
    height -= Math.max(excess, 6);
  }
}

function fitHeading(heading) {
  for (const size of HEADING_SIZES) {
    heading.style.fontSize = `${size}px`;
    if (heading.offsetHeight < 2 * size) return;
  }
}

function fit(body) {
  fitHeading(body.previousElementSibling);
  const figures = [...body.querySelectorAll("figure")];
  if (!figures.length) return TYPE_SIZES.find((size) => arrange(body, size, null));

  for (const figure of figures) figure.style.setProperty("--aspect", 100 * aspectOf(figure));
  body.style.setProperty("--picture-height", "0px");
  let best = { score: 0, size: TYPE_SIZES.at(-1), width: null, height: 200 };
  for (const size of TYPE_SIZES.slice(1)) {
    for (const width of body.querySelector(".text") ? FIGURE_WIDTHS : [null]) {
      const height = arrange(body, size, width);
      // Type shrinks only if the picture gains in the same proportion.
      if (height * size > best.score) best = { score: height * size, size, width, height };
    }
  }
  arrange(body, best.size, best.width);
  body.style.setProperty("--picture-height", `${Math.floor(best.height)}px`);
  if (body.querySelector(".live")) {
    trimLiveFigure(body);
    const trim = () => requestAnimationFrame(() => trimLiveFigure(body));
    new ResizeObserver(trim).observe(body.querySelector(".figures"));
  }
}
