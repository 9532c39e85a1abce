"""The matrices that a course project's MATLAB file spells out, found without executing it.

Such a file is a program as well as data, so statements that leave the matrices alone are passed
over. Under `case 14` or `if num == 14`, a matrix belongs to that system. A change to a matrix is
followed if it is plain arithmetic; otherwise the matrix is marked, and refused if it is wanted.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.io import limits
from se_lite.io.matlab import CONTINUED, NAME, Workspace, refusal, statements

_ASSIGNMENT = re.compile(rf"(?P<target>(?P<name>{NAME})\s*+(?:\([^=]*+)?)=(?!=)\s*+", re.ASCII)
_SYSTEM = re.compile(r"(?:case|(?:else)?if[\s(]*+\w++\s*+==)[\s({]*+['\"]?(\w++)['\"]?[\s)}]*+")
_ROW = re.compile(r"[\[;\n]\s*+\d++(?:[ \t,]++[^\s,;]++){3}")  # as a table's row begins
_OPENING = ("if", "switch", "for", "parfor", "while", "try")
_FURTHER = ("case", "otherwise", "elseif", "else", "catch")
_CLOSING = ("end", "endif", "endswitch", "endfor", "endwhile", "end_try_catch")


@dataclass(frozen=True)
class Variable:
    """A named matrix, with the line of each row where the file spells it out."""

    name: str
    values: Floats
    lines: tuple[int, ...] = ()
    system: str = ""
    fault: str = ""  # why its values cannot be trusted


def read_script(text: str) -> list[Variable]:
    """Return the variables that a file gives a value, once for each system."""
    space = Workspace()
    found: dict[tuple[str, str], Variable] = {}
    blocks: list[str | None] = []  # the system of each open block; None if it may not run once
    for line, statement in statements(text):
        word = re.split(r"\W", statement, maxsplit=1)[0]
        if word in _FURTHER + _CLOSING:
            del blocks[-1:]
        if word in _OPENING + _FURTHER:
            choice = _SYSTEM.match(statement)
            statement = statement[choice.end() :] if choice else statement[len(word) :].lstrip()
            known = choice and (not statement or _ASSIGNMENT.match(statement))
            blocks.append(choice[1] if choice and known else None)
        if word in ("for", "parfor") or not (match := _ASSIGNMENT.match(statement)):
            continue
        system = next((block for block in reversed(blocks) if block), "")
        words = set(re.findall(NAME, statement, re.ASCII))
        seen = {w: found[w, s] for s in ("", system) for w in words if (w, s) in found}
        old = seen.get(match["name"])
        space.values = {name: v.values for name, v in seen.items() if not v.fault}
        try:
            if None in blocks and (old or not statement.endswith("]")):
                raise InputError("it is in a loop or under a condition")
            new = _assigned(space, match, line, seen)
        except InputError as error:
            fault = f"{refusal(line, statement)} ({error}); write the numbers out instead"
            spelt = statement[match.end() :].startswith("[") and _ROW.search(statement)
            if spelt:
                new = Variable(match["name"], np.empty((0, 4)))
                fault = str(error) if str(error).startswith("line ") else fault
            elif old:
                new = old
            else:
                continue
            new = replace(new, fault=fault)
        found[new.name, system] = replace(new, system=system)
    return list(found.values())


def _assigned(
    space: Workspace, match: re.Match[str], line: int, seen: dict[str, Variable]
) -> Variable:
    name, source = match["name"], match.string[match.end() :]
    whole = match["target"].strip() == name
    if whole and source in seen:
        return replace(seen[source], name=name)
    if whole and space.is_spelt_out(source):
        rows, lines = space.rows(name, source, line + match[0].count(CONTINUED), limits.MAX_ROWS)
        return Variable(name, np.array(rows, dtype=float, ndmin=2), lines)
    value = space.evaluate(source)
    if not whole and name in space.values:
        space.values[name] = space.values[name].copy()  # other systems keep theirs
    space.assign(match["target"], value)
    return Variable(name, space.values[name], () if whole else seen[name].lines)
