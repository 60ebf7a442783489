// Fit each formula to its column: move its number, then shrink it, and only then let it scroll.
addEventListener("load", async () => {
  const SMALLEST = 12; // pixels
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;

  function columnOf(formula) {
    let column = formula.parentElement;
    while (getComputedStyle(column).display.startsWith("inline")) column = column.parentElement;
    return column;
  }

  function roomFor(formula) {
    if (formula.matches("div")) return formula.querySelector("mjx-container").clientWidth;
    const column = columnOf(formula);
    const { paddingLeft, paddingRight } = getComputedStyle(column);
    return column.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight) - 2;
  }

  const widthOf = (formula) => formula.querySelector("mjx-math").getBoundingClientRect().width;
  const tooWide = (formula) => roomFor(formula) > 0 && widthOf(formula) > roomFor(formula) + 0.5;

  // Each pass reads all the formulas and then changes them, so the page is laid out only a few times.
  function fit(formulas) {
    for (const formula of formulas) formula.classList.remove("number-below", "shrunk", "scrolls");
    const wide = formulas.filter(tooWide);
    for (const formula of wide) formula.classList.toggle("number-below", !!formula.querySelector(".eqno"));
    const sizes = wide.filter(tooWide).map((formula) => {
      const size = parseFloat(getComputedStyle(formula.querySelector("mjx-container")).fontSize);
      return [formula, (size * (roomFor(formula) - 3)) / widthOf(formula)];
    });
    for (const [formula, size] of sizes) {
      formula.style.setProperty("--fitted-size", `${Math.max(size, SMALLEST)}px`);
      formula.classList.add("shrunk");
    }
    for (const formula of wide.filter(tooWide)) formula.classList.add("scrolls");
  }

  // A column's width changes when the phone is turned, and when a folded solution is opened.
  const columns = new Map();
  for (const formula of document.querySelectorAll("article .math:has(mjx-math):not(table *)")) {
    const column = columnOf(formula);
    if (!columns.has(column)) columns.set(column, { width: null, formulas: [] });
    columns.get(column).formulas.push(formula);
  }
  const observer = new ResizeObserver((entries) => {
    const formulas = entries.flatMap(({ target, contentRect }) => {
      const column = columns.get(target);
      const changed = column.width !== contentRect.width;
      column.width = contentRect.width;
      return changed ? column.formulas : [];
    });
    if (formulas.length) requestAnimationFrame(() => fit(formulas));
  });
  for (const column of columns.keys()) observer.observe(column);
});
