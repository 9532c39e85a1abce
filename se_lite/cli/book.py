"""Build the book as a website that opens from disk."""

import argparse
import re
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where the site goes (default: _build/html)"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="PAGE",
        help="build just these pages, such as 03 or notation (default DIR: _build/only-PAGE)",
    )
    parser.add_argument(
        "--source", type=Path, metavar="DIR", help="an adapted course, with book/ and chapters/"
    )


def run(args: argparse.Namespace) -> int:
    from se_lite.course.book.build import build_book
    from se_lite.course.book.execute import BookError
    from se_lite.course.sources import course_root

    name = re.sub(r"\W+", "-", " ".join(["only", *args.only]))[:80] if args.only else "html"
    out = args.out or Path("_build", name)
    try:
        pages = build_book(course_root(args.source), out, only=args.only)
    except BookError as error:
        print(f"se-lite: the book did not build.\n{error}", file=sys.stderr)
        return 1
    for page in pages if args.only else pages[:1]:
        print(f"Open {page.resolve()}")
    return 0
