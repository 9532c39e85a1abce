"""The ``assignment`` block of an assignment's front matter: the case and the fault recipe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from se_lite.errors import InputError, listing

FORMAT = 1
MOST_FAULTS = 3


@dataclass(frozen=True)
class Settings:
    """What is drawn for each student before the recipe cell runs.

    Attributes:
        case: A built-in case, or a network file beside the assignment.
        meters, sigma: The metering plan and its σ; by default those of the case.
        load: The range of the factor on each bus's load.
        count, size, among: How many gross errors, their range in σ, and the meters they may hit.
        margin: How much worse, in J, the second-best explanation must fit.
    """

    case: str | None = None
    meters: str | list[str] | None = None
    sigma: float | None = None
    load: tuple[float, float] = (1.0, 1.0)
    count: int = 0
    size: tuple[float, float] = (10.0, 20.0)
    among: tuple[str, ...] = ("*",)
    margin: float = 9.0


def read_settings(block: Any, path: Path) -> Settings:
    """Check the block, naming any entry that is wrong."""
    if not isinstance(block, Mapping) or "format" not in block:
        raise InputError(
            f"{path} is not an assignment: its front matter needs an 'assignment:' block with "
            f"'format: {FORMAT}'. Start from the template (se-lite assign --template FILE)."
        )
    if block["format"] != FORMAT:
        raise InputError(
            f"{path} has format {block['format']!r}, and this se_lite reads format {FORMAT}. "
            "Upgrade se_lite."
        )
    faults = block.get("faults") or {"count": 0}

    def need(ok: object, key: str, what: str) -> None:
        if not ok:
            raise InputError(f"{path}: in the front matter, {key} must be {what}.")

    def span(value: Any, key: str) -> tuple[float, float]:
        pair = value if isinstance(value, list | tuple) else [value, value]
        ok = len(pair) == 2 and all(map(_positive, pair)) and pair[0] <= pair[1]
        need(ok, key, "a positive number or a range [low, high]")
        return float(pair[0]), float(pair[1])

    need(isinstance(faults, Mapping), "faults", "a block with count, size and among")
    for entries, known in (
        (block, ("format", "case", "meters", "sigma", "load", "faults", "margin")),
        (faults, ("count", "size", "among")),
    ):
        for key in entries:
            need(key in known, repr(key), f"one of {listing(known, last='or')}")
    case, meters, sigma = block.get("case"), block.get("meters"), block.get("sigma")
    count, among = faults.get("count", 1), faults.get("among", "*")
    among = [among] if isinstance(among, str) else among
    margin = block.get("margin", Settings.margin)
    needs_case = any(key in block for key in ("case", "meters", "sigma", "load", "faults"))
    need(isinstance(case, str) or not needs_case, "case", "a built-in case or a network file")
    need(isinstance(meters, str | None) or _names(meters), "meters", "a plan or a list of names")
    need(sigma is None or _positive(sigma), "sigma", "a positive number, such as 0.01")
    need(type(count) is int and 0 <= count <= MOST_FAULTS, "count", f"from 0 to {MOST_FAULTS}")
    need(_names(among), "among", 'a list of names or patterns, such as ["P*-*", "V4"]')
    need(_positive(margin), "margin", "a positive number")
    load = span(block.get("load", Settings.load), "load")
    size = span(faults.get("size", Settings.size), "size")
    return Settings(case, meters, sigma, load, count, size, tuple(among), margin)


def _positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf


def _names(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, str) for v in value)
