"""The IEEE common data format (1973), in which the archive of test systems is kept.

Each bus and each branch is a card, with its fields in fixed columns. Fields may touch or be
blank, so the columns are tried first. A card that an editor has pushed out of its columns is
split at its spaces instead. The counts in the section headings are often wrong, and are ignored.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from se_lite.errors import InputError
from se_lite.io.files import located, quoted
from se_lite.io.matpower import Matrices, case_network
from se_lite.network import Network

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SECTION = r'^[ \t"]*{} DATA FOLLOWS'
# The column at which each field ends.
# id, name, area, zone, type, V, angle, load P Q, generation P Q, kV, set V, limits, G, B, remote
_BUS_ENDS = (4, 17, 20, 23, 26, 33, 40, 49, 59, 67, 75, 83, 90, 98, 106, 114, 122, 127)
# from, to, area, zone, circuit, type, R, X, B, three ratings, controlled bus, side, ratio, shift
_BRANCH_ENDS = (4, 9, 12, 15, 17, 19, 29, 40, 50, 55, 61, 67, 72, 74, 82, 90)
_LOOSE_BUS = re.compile(r"(\d+) (?:(.*) )?(\d+ \d+ [0-3] [01](?:\.\d*)?(?: \S+){12})(?: \d+)?")


def is_cdf(text: str) -> bool:
    """Say whether a text has the format's section of buses."""
    return bool(re.search(_SECTION.format("BUS"), text, re.MULTILINE | re.IGNORECASE))


def parse_cdf(text: str, path: object) -> Network:
    """Return the network in the text of a file; `path` names it in messages."""
    lines = text.split("\n")
    with located(path):
        base, name = _title(lines[: _start(lines, "BUS")])
        buses = {place: _bus(card, place) for place, card in _cards(lines, "BUS")}
        branches = {place: _branch(card, place) for place, card in _cards(lines, "BRANCH")}
        numbers = {row[0] for _, row in buses.values()}
        for place, row in branches.items():
            for end in {*row[:2]} - numbers:
                raise InputError(f"{place}: bus {end:g} is not in the bus data; correct it")
    bus, gen = [], []
    for _, row in buses.values():
        number, _, _, kind, vm, va, pd, qd, pg, qg, kv, wanted, _, _, g, b, remote = row
        bus.append([number, kind or 1, pd, qd, g * base, b * base, 1, vm, va, kv])
        held = wanted if wanted and remote in (0, number) else vm  # else it is for another bus
        gen.append([number, pg, qg, 0, 0, held, base, kind > 1 or bool(pg or qg)])
    branch = [[*row[:2], *row[6:9], 0, 0, 0, *row[14:], 1] for row in branches.values()]
    fields = {"baseMVA": [[base]], "bus": bus, "gen": gen, "branch": branch}
    case = Matrices(
        {field: np.array(rows, dtype=float) for field, rows in fields.items()},
        {"bus": list(buses), "gen": list(buses), "branch": list(branches)},
        name,
        [label for label, _ in buses.values()],
    )
    return case_network(case, path)


def _start(lines: list[str], section: str) -> int:
    for i, line in enumerate(lines):
        if re.match(_SECTION.format(section), line, re.IGNORECASE):
            return i
    raise InputError(f"no line says {section} DATA FOLLOWS; is the file cut short?")


def _title(lines: list[str]) -> tuple[float, str]:
    """Return the base power and the name of the case, from the lines above the buses."""
    for line in reversed(lines):
        in_place = re.match(r".{29,34}?\s(\d+\.?\d*)(?!\S)", line)
        base = in_place or re.search(r"(?<!\S)(\d+\.\d*)(?!\S)", line[:200])
        if base and float(base[1]) > 0:
            name = re.sub(r"^\s*\d{4}\s+[A-Z]\s", "", line[base.end(1) :])  # year and season
            return float(base[1]), " ".join(name.split())
    raise InputError(
        "the title above the bus data must give the base power in columns 32 to 37, such as 100.0"
    )


def _cards(lines: list[str], section: str) -> Iterator[tuple[str, str]]:
    start = _start(lines, section) + 1
    for number, card in enumerate(lines[start:], start + 1):
        if card.lstrip().startswith("-9"):
            return
        if card.strip():
            yield f"line {number}", card
    raise InputError(f"no -999 ends the {section.lower()} data; is the file cut short?")


def _in_columns(card: str, ends: tuple[int, ...], name_at: int | None = None) -> list[str] | None:
    """Return a card's fields, unless one is not a number or a number lies across two."""
    fields = [card[first:last] for first, last in pairwise((0, *ends))]
    numbers = [field if i != name_at else " " for i, field in enumerate(fields)]
    for left, right in pairwise([*numbers, card[ends[-1] :]]):
        if left.strip() and not re.fullmatch(_NUMBER, left.strip(), re.ASCII):
            return None
        touching = left[-1:].strip() and right[:1].strip()
        apart = left[-1:] != "-" and (right[:1] == "-" or ("." in left and "." in right[:7]))
        if touching and not apart:
            return None
    return None if "\t" in card.rstrip() else [field.strip() for field in fields]


def _words(card: str) -> list[str]:
    """Split a card at its spaces, and where a minus sign touches the decimal before it."""
    return re.sub(r"(\.\d*)-", r"\1 -", card[:300]).split()


def _numbers(fields: list[str], card: str, place: str, what: str) -> list[float]:
    if not fields or not all(re.fullmatch(_NUMBER, field or "0", re.ASCII) for field in fields):
        raise InputError(
            f"{place}: cannot read {quoted(card.strip())} as a {what}; give every field a number, "
            "in its columns or separated by spaces"
        )
    return [float(field or 0) for field in fields]


def _bus(card: str, place: str) -> tuple[str, list[float]]:
    """Return a bus's name, and its other fields."""
    fields = _in_columns(card, _BUS_ENDS, name_at=1)
    if not (fields and fields[0] and fields[5]):
        loose = _LOOSE_BUS.fullmatch(" ".join(_words(card)))
        fields = [loose[1], loose[2] or "", *loose[3].split()] if loose else [""]
    row = _numbers(fields[:1] + fields[2:] if fields[0] else [], card, place, "bus")
    if row[3] not in (0, 1, 2, 3):
        raise InputError(f"{place}: a bus's type is 0, 1, 2 or 3, not {row[3]:g}")
    return " ".join(fields[1].strip("'\"").split()), row


def _branch(card: str, place: str) -> list[float]:
    fields = _in_columns(card, _BRANCH_ENDS)
    if not (fields and fields[0] and fields[1] and fields[7]):
        fields = _words(card)[:16]
        fields += ["0"] * 7 * (len(fields) == 9)  # a line may stop after its charging
        whole = fields[:6] + fields[9:14]  # a decimal here means that a field is missing
        if len(fields) < 16 or not all(field.isdigit() for field in whole):
            fields = []
    return _numbers(fields, card, place, "branch")
