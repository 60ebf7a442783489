"""Read a printed document back."""

import unicodedata

MARGIN = 55  # points: a little under the margins above and below the text


def squeezed(text):
    """Return `text` with no spaces or ligatures, so that wrapping does not matter."""
    return "".join(unicodedata.normalize("NFKC", text).split())


def parts_of(sheet):
    """Return the text of a page's head, body and foot."""
    parts = ["", "", ""]
    top = float(sheet.mediabox.height) - MARGIN

    def visit(text, cm, tm, font, size):
        height = tm[5] * cm[3] + cm[5]
        parts[0 if height > top else 2 if height < MARGIN else 1] += squeezed(text)

    sheet.extract_text(visitor_text=visit)
    return parts


def texts_of(reader):
    """Return the text of each page, without its running head and its number."""
    return [parts_of(sheet)[1] for sheet in reader.pages]


def page_of(reader, anchor):
    """Return the page, counted from 1, of a named destination."""
    return reader.get_destination_page_number(reader.named_destinations[f"/{anchor}"]) + 1


def bookmarks(reader):
    """Return the title and the page of every bookmark."""

    def flatten(outline):
        for item in outline:
            yield from flatten(item) if isinstance(item, list) else [item]

    return {(m.title, reader.get_destination_page_number(m) + 1) for m in flatten(reader.outline)}
