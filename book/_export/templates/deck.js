function toggleNotes() {
  Reveal.configure({ showNotes: !Reveal.getConfig().showNotes });
  Reveal.layout();
}

async function start() {
  await Promise.all([...document.querySelectorAll(".picture img")].map((image) => image.decode()));
  document.querySelectorAll(".body").forEach(fit);
  // The speaker's window lacks the style that hides MathJax's copy for screen readers.
  for (const copy of document.querySelectorAll(".notes mjx-assistive-mml")) copy.style.display = "none";
  document.documentElement.classList.remove("measuring");
  await Reveal.initialize({
    width: 1280,
    height: 720,
    margin: 0,
    maxScale: 10,
    center: false,
    controls: false,
    transition: "none",
    hash: true,
    // #3 is the slide numbered 3, except in the speaker's view, which counts from 0 regardless.
    hashOneBasedIndex: !new URLSearchParams(location.search).has("receiver"),
    scrollActivationWidth: null,
    defaultTiming: 0, // turns the pacing timer on; each slide has its own timing
    pdfSeparateFragments: false,
    pdfMaxPagesPerSlide: 1,
    plugins: [RevealNotes],
  });
  Reveal.addKeyBinding({ keyCode: 78, key: "N", description: "Notes beside the slide" }, toggleNotes);
  // A slider that kept the focus would keep the arrow keys too.
  Reveal.on("slidechanged", () => document.activeElement.blur());
}

// reveal.js ignores every key while an input has the focus, but a presenter's clicker must still work.
addEventListener(
  "keydown",
  (event) => {
    if (!event.key.startsWith("Page") || !event.target.closest(".live")) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.key === "PageDown") Reveal.next();
    else Reveal.prev();
  },
  { capture: true },
);

// After a drag or a click on a live figure's control, the arrow keys turn the slides again.
addEventListener("click", (event) => {
  if (event.detail) event.target.closest(".live :is(input, button)")?.blur();
});

// A click on a still figure gives it the whole slide, for the back of the room.
addEventListener("click", (event) => event.target.closest(".still img")?.classList.toggle("enlarged"));

// Keep a formula and the punctuation after it on one line.
for (const formula of document.querySelectorAll("span.math:not(.display)")) {
  const text = formula.nextSibling;
  const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[,.;:?!)]+/);
  if (!marks) continue;
  const pair = Object.assign(document.createElement("span"), { style: "white-space: nowrap" });
  formula.replaceWith(pair);
  pair.append(formula, marks[0]);
  text.deleteData(0, marks[0].length);
}

window.MathJax = {
  options: { enableMenu: false, ignoreHtmlClass: "reveal", processHtmlClass: "math" },
  startup: { pageReady: () => MathJax.startup.defaultPageReady().then(start) },
};
