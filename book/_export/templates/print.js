window.MathJax = {
  startup: { typeset: false },
  // The hidden copy for screen readers can pass the margin, and Chromium then shrinks every page.
  options: { enableMenu: false, menuOptions: { settings: { assistiveMml: false } } },
};

// Most formulas recur, so each is set once and copied. MathJax's own pass would also measure the
// text around every one, which is slow in a document of this length.
function typeset() {
  const ruler = document.body.appendChild(document.createElement("p"));
  const metrics = MathJax.getMetricsFor(ruler, false);
  ruler.remove();
  const done = new Map();
  for (const holder of document.querySelectorAll(".math")) {
    const number = holder.querySelector(".eqno");
    number?.remove();
    const source = holder.textContent.trim();
    if (!done.has(source)) {
      const tex = source.replace(/^\\[([]([^]*)\\[)\]]$/, "$1");
      const display = !source.startsWith("\\(");
      done.set(source, MathJax.tex2chtml(tex, { ...metrics, display }));
    }
    const kept = [number, ...holder.querySelectorAll("span[id]")].filter(Boolean);
    holder.replaceChildren(...kept, done.get(source).cloneNode(true));
    // A line may break after a formula, so its punctuation goes inside with it.
    const after = holder.nextSibling;
    const marks = holder.matches("span") && after?.data?.match(/^[,.;:?!)]+/);
    if (marks) {
      holder.append(marks[0]);
      after.deleteData(0, marks[0].length);
    }
  }
  document.head.append(MathJax.chtmlStylesheet());
}

// Shrink what cannot wrap, and return a line for each thing that would still print badly.
async function prepare() {
  await MathJax.startup.promise;
  typeset();
  // A layout is the slow step, so the text is shown only when its formulas and fonts are ready.
  await Promise.allSettled([...document.fonts].map((font) => font.load()));
  document.documentElement.classList.remove("waiting");
  const edge = document.body.getBoundingClientRect().right;

  const rigid = [...document.querySelectorAll("article table, div.math mjx-math")];
  const factors = rigid.map((element) => {
    const holder = element.closest("mjx-container") ?? element.parentElement;
    return holder.getBoundingClientRect().width / element.getBoundingClientRect().width;
  });
  rigid.forEach((element, i) => {
    // Below half size it could not be read, and the author should break it up.
    if (factors[i] < 0.999) element.style.zoom = Math.max(0.5, 0.98 * factors[i]);
  });

  const isClipped = (element) =>
    element.getBoundingClientRect().right > edge + 1 ||
    (element.matches("pre") && element.scrollWidth > element.clientWidth + 1);
  const describe = (fault) => (element) => {
    const title = element.closest("article").querySelector("h1").textContent;
    const text = (element.alt ?? element.textContent).trim().slice(0, 60);
    return `${title}: <${element.localName}> ${text} ${fault}`;
  };
  const all = (selector) => [...document.querySelectorAll(`article :is(${selector})`)];
  return [
    ...all("pre, code, table, img, mjx-math").filter(isClipped).map(describe("is too wide")),
    ...all("img").filter((image) => !image.naturalWidth).map(describe("did not load")),
  ];
}

// A draft only finds page numbers, so it is laid out but not painted. Say whether one is needed.
function startDraft() {
  const needed = document.querySelector("a.page-number") !== null;
  document.body.classList.toggle("draft", needed);
  return needed;
}

// Return the anchors whose pages are not known.
function showPageNumbers(numbers) {
  document.body.classList.remove("draft");
  const missing = [];
  for (const link of document.querySelectorAll("a.page-number")) {
    const anchor = link.getAttribute("href").slice(1);
    if (anchor in numbers) link.textContent = numbers[anchor];
    else missing.push(anchor);
  }
  return missing;
}
