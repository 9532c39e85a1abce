"""One printed figure beside ours. Its verdict is worked out, and a difference must be explained."""

import json
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from se_lite.errors import SeLiteError
from se_lite.tables import Table, Tabular

_SHOWN_WHOLE = 4  # a longer list of numbers is shown by the entry that differs most


def load(name: str) -> dict[str, Any]:
    """Return one file of printed figures. Its "credit" says where they come from."""
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Figure:
    """A printed number, array or text, and the same thing computed.

    Making one raises if the two differ with no explanation, or agree in spite of a correction.

    Attributes:
        ours: None if there is nothing to compute it from.
        tolerance: The largest gap that counts as agreement. Texts must be equal.
        correction: Why the printed figure is wrong.
        missing: What we would need to compute the same thing. Agreement is then no evidence.
        remark: What it took to reproduce it.
    """

    what: str
    printed: Any
    ours: Any
    tolerance: float = 0.0
    _: KW_ONLY
    correction: str = ""
    missing: str = ""
    remark: str = ""

    def __post_init__(self) -> None:
        if not self.missing and self.agrees == bool(self.correction):
            change = "now agrees, despite its correction" if self.agrees else "no longer reproduces"
            printed, ours = self.shown()
            raise SeLiteError(f"{self.what} {change}: printed {printed}, ours {ours}.")

    @property
    def agrees(self) -> bool:
        """Whether every entry is within the tolerance."""
        if self.ours is None or isinstance(self.printed, str):
            return bool(self.ours == self.printed)
        printed, ours = self._entries()
        return bool((abs(printed - ours) <= self.tolerance + 1e-12).all())

    @property
    def verdict(self) -> str:
        """One of "reproduced", "corrected" and "not reproducible"."""
        if self.missing:
            return "not reproducible"
        return "reproduced" if self.agrees else "corrected"

    @property
    def size(self) -> int:
        """How many numbers were printed."""
        return 1 if isinstance(self.printed, str) else len(self._entries()[0])

    def shown(self) -> tuple[str, str]:
        """Return the printed figure and ours as text, ours with more decimals."""
        if isinstance(self.printed, str):
            return self.printed, "–" if self.ours is None else str(self.ours)
        printed, ours = self._entries()
        places = max(len(f"{value:.10g}".partition(".")[2]) for value in printed)
        rows = [int(np.argmax(abs(printed - ours)))] if len(ours) > _SHOWN_WHOLE else slice(None)

        def write(values: np.ndarray, places: int) -> str:
            return ", ".join(f"{v:z.{places}f}" for v in values[rows]).replace("-", "−")

        close = abs(printed - ours).max() < 10.0**-places and self.verdict == "corrected"
        whole = bool((ours == ours.round()).all()) and not places
        finer = places + 1 + close - whole
        return write(printed, places), "–" if self.ours is None else write(ours, finer)

    def _entries(self) -> tuple[np.ndarray, np.ndarray]:
        """Return both as flat arrays, without the entries that were left blank in print."""
        printed = np.array(self.printed, dtype=float).ravel()
        ours = printed if self.ours is None else np.array(self.ours, dtype=float).ravel()
        return printed[~np.isnan(printed)], ours[~np.isnan(printed)]


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """Several figures, which print as a table with its explanations beneath."""

    figures: tuple[Figure, ...]

    def table(self) -> Table:
        """Return each figure with its verdict."""
        rows, letters = [], dict[str, str]()
        for figure in self.figures:
            verdict, what = figure.verdict, figure.what
            if verdict == "reproduced":
                tolerance = np.format_float_positional(figure.tolerance, trim="-")
                verdict += f" within {tolerance}" if figure.tolerance else " exactly"
            missing = figure.missing and f"Missing: {figure.missing}"
            if why := missing or figure.correction or figure.remark:
                verdict += f" ({letters.setdefault(why, chr(ord('a') + len(letters)))})"
            if figure.size > _SHOWN_WHOLE:
                what += f" (worst of {figure.size})"
            rows.append([what, verdict, *figure.shown()])
        notes = [f"({letter}) {why}" for why, letter in letters.items()]
        return Table(["figure", "verdict", "printed", "ours"], rows, notes=notes)
