"""Open a built page in Chromium, from disk, and list what is wrong with it."""

import re
import shutil
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from bs4 import BeautifulSoup
from pypdf import PdfReader

# What a reader must never see in the prose, that is, outside code and typeset mathematics.
RAW_MARKUP = {
    "raw directive or role": r"\{[a-z][a-z:-]+\}|```|:::|:[a-z]+:`|^\([\w-]+\)=",
    "unrendered maths": r"\$|\\[(\[]|\\[a-zA-Z]{2,}",
    "unformatted number": r"np\.(float|int)\d+\(",
}
PROGRESS_BAR = r"\d+%\||\d(it/s|s/it)|\[\d\d:\d\d<"

PROSE = """() => {
    const article = document.querySelector("article.bd-article").cloneNode(true);
    article.querySelectorAll("pre, code, script, style, mjx-container").forEach(e => e.remove());
    return article.textContent;
}"""
# MathJax marks a syntax error with mjx-merror, and prints an unknown command in red.
MATHS_ERRORS = """() => [...document.querySelectorAll(
    "mjx-assistive-mml merror, mjx-assistive-mml mtext[mathcolor=red]"
)].map(e => e.textContent)"""
IMAGES = """() => [...document.querySelectorAll("article img")].map(
    e => ({source: e.getAttribute("src"), alt: e.alt, loaded: e.naturalWidth > 0})
)"""

# A wide table or formula is fine inside a box that scrolls, since the reader can reach all of it.
TOO_WIDE = """() => {
    const edge = document.documentElement.clientWidth + 1;
    const scrolls = e => e.matches("article *") && (
        ["auto", "scroll"].includes(getComputedStyle(e).overflowX) || scrolls(e.parentElement)
    );
    const found = [...document.querySelectorAll("article *:not(mjx-math *, mjx-assistive-mml *)")]
        .filter(e => e.getBoundingClientRect().right > edge && !e.matches("mjx-assistive-mml"))
        .filter(e => e.checkVisibility({visibilityProperty: true}) && !scrolls(e.parentElement))
        .map(e => `<${e.localName}> ${e.parentElement.textContent.trim().slice(0, 60)}`);
    return document.documentElement.scrollWidth > edge ? ["the page", ...found] : found;
}"""

# Code is cut off if it overflows its block, or if the block overflows the text or a clipping box.
CODE_FAULTS = """width => [...document.querySelectorAll("article pre")].flatMap(pre => {
    const text = pre.textContent.trim().slice(0, 60), box = pre.getBoundingClientRect();
    if (!box.width) return [];
    let cut = pre.scrollWidth > pre.clientWidth + 1;
    for (let e = pre.parentElement; e.matches("article, article *"); e = e.parentElement) {
        const bounds = e.matches("article") || getComputedStyle(e).overflowX !== "visible";
        cut ||= bounds && box.right > e.getBoundingClientRect().right + 1;
    }
    if (cut) return [`cut off: ${text}`];
    if (!pre.closest("div.cell")) return [];
    const line = document.createElement("span");
    line.textContent = "x".repeat(width);
    pre.prepend(line, "\\n");
    const fits = line.getClientRects().length === 1 && pre.scrollWidth <= pre.clientWidth + 1;
    line.nextSibling.remove();
    line.remove();
    return fits ? [] : [`no room for ${width} characters: ${text}`];
})"""


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


@cache
def anchors_of(file):
    if file.suffix == ".pdf":
        return {f"nameddest={name.lstrip('/')}" for name in PdfReader(file).named_destinations}
    return {tag["id"] for tag in BeautifulSoup(file.read_bytes(), "html.parser").select("[id]")}


def is_broken(link):
    url = urlsplit(link)
    if url.scheme != "file":
        return False
    file = Path(url2pathname(url.path))
    return not file.is_file() or bool(
        url.fragment and unquote(url.fragment) not in anchors_of(file)
    )


def faults_of(tab, file):
    """Load `file` in the Playwright page `tab`, and return a line for each fault."""
    faults = []

    def on_console(message):
        if message.type == "error":
            faults.append(f"console error: {message.text}")

    def on_request(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            faults.append(f"outside request: {request.url}")

    tab.on("console", on_console)
    tab.on("request", on_request)
    tab.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    tab.on("requestfailed", lambda request: faults.append(f"failed request: {request.url}"))
    tab.goto(file.as_uri(), timeout=180_000)
    tab.evaluate("window.MathJax?.startup?.promise?.then(() => null)")
    tab.evaluate("document.fonts.ready.then(() => null)")

    prose = tab.evaluate(PROSE)
    for fault, pattern in RAW_MARKUP.items():
        for match in re.finditer(pattern, prose, re.MULTILINE):
            faults.append(f"{fault}: {prose[max(match.start() - 20, 0) : match.end() + 30]!r}")
    faults += [f"maths error: {text}" for text in tab.evaluate(MATHS_ERRORS)]
    for output in tab.locator(".cell_output").all_text_contents():
        if re.search(PROGRESS_BAR, output):
            faults.append(f"progress bar: {output[:60]!r}")
    for image in tab.evaluate(IMAGES):
        if not image["loaded"]:
            faults.append(f"broken image: {image['source']}")
        # Sphinx falls back on the file's name when there is no alt text.
        if not image["alt"] or image["alt"].endswith((".png", ".svg", ".jpeg", ".gif")):
            faults.append(f"no alt text: {image['source']}")
    links = tab.evaluate("[...document.querySelectorAll('a[href]')].map(a => a.href)")
    return faults + [f"broken link: {link}" for link in sorted(set(links)) if is_broken(link)]


def unfold(tab):
    tab.add_style_tag(content="* { transition: none !important; }")
    tab.evaluate("""() => {
        document.querySelectorAll("article details").forEach(e => e.open = true);
        for (const e of document.querySelectorAll(".dropdown")) e.classList.remove("toggle-hidden");
    }""")


def code_faults_on_a_laptop(tab):
    """Return a line for each block of code that is cut off, or cell too narrow for a full line."""
    unfold(tab)
    # A 1366 px window, less the scroll bar that a headless browser does not draw.
    tab.set_viewport_size({"width": 1366 - 17, "height": 768})
    return tab.evaluate(CODE_FAULTS, 88)


def overflow_on_a_phone(tab):
    """Narrow the loaded page to a phone's width, and return a line for each thing that juts out."""
    unfold(tab)
    tab.set_viewport_size({"width": 360, "height": 740})
    return tab.evaluate(TOO_WIDE)
