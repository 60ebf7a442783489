"""Open a deck in Chromium, and list what is wrong with it."""

import re

from site_checks import RAW_MARKUP

# The present slide's faults. Lengths are in the slide's own pixels, 1280 to its width.
FAULTS = """() => {
    const slide = Reveal.getCurrentSlide(), faults = [], scale = Reveal.getScale();
    const all = selector => [...slide.querySelectorAll(selector)];
    const box = e => e.getBoundingClientRect();
    const name = e => `<${e.localName}> ${(e.alt ?? e.textContent).trim().slice(0, 40)}`;
    const frame = box(slide.querySelector(".body") ?? slide.querySelector(".sheet"));
    const outside = ".nm-live *, mjx-container *, aside, aside *";
    const shown = all(`.sheet *:not(${outside})`).filter(e => box(e).width);

    const past = r => Math.max(
        r.bottom - frame.bottom, frame.top - r.top, r.right - frame.right, frame.left - r.left
    ) / scale;
    const blocks = all(".body > *, .body table, .still img, .body mjx-container > svg, .title *");
    const beyond = Math.max(0, ...blocks.map(e => past(box(e))));
    if (beyond > 6) faults.push(`spills off by ${Math.round(beyond)} px`);
    for (const e of all("h2, .text, .text pre, .picture"))
        if (e.scrollWidth > e.clientWidth + 2) faults.push(`too wide: ${name(e)}`);

    const parts = all("h2, .text, .still img, .nm-live, figcaption, .sheet > footer");
    parts.forEach((a, i) => parts.slice(i + 1).forEach(b => {
        const [p, q] = [box(a), box(b)];
        const across = Math.min(p.right, q.right) - Math.max(p.left, q.left);
        const down = Math.min(p.bottom, q.bottom) - Math.max(p.top, q.top);
        if (Math.min(across, down) > 2 * scale) faults.push(`${name(a)} overlaps ${name(b)}`);
    }));

    for (const e of shown) {
        const hasText = [...e.childNodes].some(n => n.nodeType === 3 && n.data.trim());
        const floor = e.closest("pre, code, table, footer, .keys, sub, sup") ? 18 : 24;
        const size = parseFloat(getComputedStyle(e).fontSize);
        if (hasText && size < floor) {
            faults.push(`${size.toFixed(0)} px is too small: ${name(e.closest("pre") ?? e)}`);
            break;
        }
    }
    // The book's pictures have lettering of about 20 of their own pixels.
    for (const image of all(".still img")) {
        const height = box(image).height / scale;
        if (!image.naturalWidth || !image.alt) faults.push("a broken picture, or no alt text");
        else if (height < Math.min(0.6 * image.naturalHeight, 420))
            faults.push(`a picture is squeezed to ${Math.round(height)} px high`);
    }
    for (const live of all(".nm-live")) {
        const height = Math.round(box(live).height / scale);
        if (height < 340) faults.push(`a live figure is squeezed to ${height} px high`);
    }

    for (const e of all("mjx-assistive-mml :is(merror, mtext[mathcolor=red])"))
        faults.push(`maths error: ${e.textContent}`);
    for (const e of all(".math:not(:has(mjx-container > svg))"))
        faults.push(`maths not typeset: ${e.textContent}`);
    return faults;
}"""
PROSE = """() => {
    const copy = Reveal.getCurrentSlide().cloneNode(true);
    copy.querySelectorAll("code, pre, mjx-container, .nm-live").forEach(e => e.remove());
    return copy.textContent;
}"""
SHOW = "index => Reveal.slide(index, 0, 999)"
RUNNING = """() => !Reveal.getCurrentSlide().querySelector(".nm-live:not(.nm-running)")"""
SETTLE = """async () => {
    for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
}"""


def open_deck(tab, address):
    tab.goto(address)
    tab.evaluate("MathJax.startup.promise.then(() => null)")


def faults_of(tab, file, on_slide=lambda number: None):
    """Show each slide of `file` with all its steps, and return a line for each fault."""
    faults = []

    def on_request(request):
        if request.url != file.as_uri() and not request.url.startswith(("data:", "blob:")):
            faults.append(f"outside request: {request.url}")

    tab.on("request", on_request)
    tab.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    open_deck(tab, file.as_uri())
    tab.add_style_tag(content="* { transition: none !important; }")
    for index in range(tab.evaluate("Reveal.getTotalSlides()")):
        tab.evaluate(SHOW, index)
        tab.wait_for_function(RUNNING)
        tab.evaluate(SETTLE)
        found, prose = tab.evaluate(FAULTS), tab.evaluate(PROSE)
        for fault, pattern in RAW_MARKUP.items():
            if match := re.search(pattern, prose, re.MULTILINE):
                found.append(f"{fault}: {prose[max(match.start() - 20, 0) : match.end() + 30]!r}")
        faults += [f"slide {index + 1}: {fault}" for fault in found]
        on_slide(index + 1)
    return faults


def gaps_of(tab):
    """Return a line for each part of a lecture that the open deck lacks."""
    votes = tab.locator(".slides .vote").count()
    gaps = [] if votes in (2, 3) else [f"{votes} votes, where a lecture has two or three"]
    return gaps if tab.locator(".slides .nm-live").count() else [*gaps, "no live figure"]
