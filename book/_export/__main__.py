"""``python -m book._export notebooks slides pdf instructor``, from the top of the checkout."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from . import links
from .built import Book, ExportError

FORMATS = ("notebooks", "slides", "pdf", "instructor")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m book._export", description="Export the book.")
    parser.add_argument("formats", nargs="+", choices=FORMATS)
    parser.add_argument("--build", type=Path, default=Path("_build"), help="default: _build")
    arguments = parser.parse_args()
    try:
        book = Book(arguments.build)
        try:
            for name in dict.fromkeys(arguments.formats):
                print(f"wrote {import_module(f'.{name}', __package__).export(book)}")
        finally:
            links.refresh(book)  # an export that fails may have emptied its folder
    except ExportError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
