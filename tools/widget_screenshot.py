"""Photograph a widget in the light theme, the dark theme and at phone width.

python tools/widget_screenshot.py 'Workbench("ieee14")' --out shots --press "Next"
"""

import argparse
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

import se_lite as se

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import DESKTOP, PHONE, launch, watch
from support.widgets import open_widget

VIEWS = {"light": ("light", DESKTOP), "dark": ("dark", DESKTOP), "phone": ("light", PHONE)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("widgets", nargs="+", help="Python that follows `se.widgets.`")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--press", action="append", default=[], help="a button to press first")
    parser.add_argument("--views", nargs="+", choices=VIEWS, default=list(VIEWS))
    parser.add_argument("--scale", type=float, default=1, help="device pixels per CSS pixel")
    options = parser.parse_args()
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(device_scale_factor=options.scale)
        problems = watch(page)
        for k, code in enumerate(options.widgets):
            widget = eval(f"se.widgets.{code}", {"se": se})
            for view in options.views:
                page.set_viewport_size(VIEWS[view][1])
                shown = open_widget(page, widget, theme=VIEWS[view][0])
                for label in options.press:
                    shown.press(label)
                path = options.out / f"{type(widget).__name__}{k or ''}-{view}.png"
                shown.root.screenshot(path=path)
                print(path)
        print(*problems, sep="\n")


if __name__ == "__main__":
    main()
