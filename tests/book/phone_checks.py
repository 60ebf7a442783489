"""Open a built page at a phone's width, and measure its formulas."""

PHONE = {"width": 360, "height": 740}
# A formula in a table is left out: the table scrolls as a whole.
FORMULAS = """() => [...document.querySelectorAll("article .math:has(mjx-math):not(table *)")]
    .filter(e => e.checkVisibility())
    .map(e => {
        const drawn = e.querySelector("mjx-math").getBoundingClientRect();
        const container = e.querySelector("mjx-container");
        const frame = (e.matches("div") ? container : e).getBoundingClientRect();
        const number = e.querySelector(".eqno")?.getBoundingClientRect();
        return {
            id: e.id,
            text: e.querySelector("mjx-assistive-mml").textContent.slice(0, 70),
            hidden: Math.max(0, Math.round(drawn.right - Math.min(frame.right, innerWidth) - 1)),
            size: parseFloat(getComputedStyle(container).fontSize),
            cue: getComputedStyle(e, "::after").content.includes("Scroll"),
            number_below: !!number && number.top > drawn.top + drawn.height / 2,
        };
    })"""
SETTLE = """async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    for (let frame = 0; frame < 5; frame++) await new Promise(requestAnimationFrame);
}"""
UNFOLD = """() => {
    document.querySelectorAll("article details").forEach(e => e.open = true);
    for (const e of document.querySelectorAll(".dropdown")) e.classList.remove("toggle-hidden");
}"""


def formulas_of(tab):
    """Return the measurements of each formula, once the page has stopped changing."""
    tab.evaluate(SETTLE)
    return tab.evaluate(FORMULAS)


def open_on_a_phone(tab, file):
    """Load `file` at a phone's width, and open all that is folded."""
    tab.set_viewport_size(PHONE)
    tab.goto(file.as_uri())
    tab.add_style_tag(content="* { transition: none !important; }")
    tab.evaluate(SETTLE)
    tab.evaluate(UNFOLD)
