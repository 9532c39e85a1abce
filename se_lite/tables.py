"""Tables that print readably in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from numbers import Real

from se_lite.spelling import printable

_MOST_ROWS = 40


def _cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, float):
        if abs(value) < 1e-13:
            value = 0.0
        plain = value == 0 or 1e-3 <= abs(value) < 1e6
        return f"{value:.4f}" if plain else f"{value:.2e}"
    return str(value)


@dataclass(frozen=True, repr=False)
class Table:
    """Rows under column headings, with lines of text above and below.

    A long table prints its two ends; ``rows`` always holds all of it.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""
    notes: Sequence[str] = ()

    def _cells(self) -> list[list[str]]:
        rows = list(self.rows)
        if len(rows) > _MOST_ROWS:
            rows = [*rows[:12], ["…"] * len(self.columns), *rows[-12:]]
        return [[_cell(value) for value in row] for row in rows]

    def _numeric(self) -> list[bool]:
        return [
            any(isinstance(row[j], Real) for row in self.rows) for j in range(len(self.columns))
        ]

    def __repr__(self) -> str:
        grid = [list(self.columns), *self._cells()] if self.rows else []
        grid = [[printable(cell) for cell in row] for row in grid]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        pads = [str.rjust if numeric else str.ljust for numeric in self._numeric()]
        lines = [
            "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)).rstrip()
            for row in grid
        ]
        return printable("\n".join(filter(None, [self.title, *lines, *self.notes])))

    def _repr_html_(self) -> str:
        sides = ["right" if numeric else "left" for numeric in self._numeric()]

        def line(tag: str, cells: Sequence[str]) -> str:
            inner = "".join(
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{inner}</tr>"

        body = "".join(line("td", row) for row in self._cells())
        table = (
            f'<table class="dataframe"><thead>{line("th", self.columns)}</thead>'
            f"<tbody>{body}</tbody></table>"
        )
        title = f"<p><strong>{escape(self.title)}</strong></p>" if self.title else ""
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        # The ignore classes stop MathJax from reading a meter's name as a formula.
        return (
            '<div class="se-table tex2jax_ignore mathjax_ignore">'
            f"{title}{table if self.rows else ''}{notes}</div>"
        )


class Tabular(ABC):
    """A result that shows itself as a table."""

    @abstractmethod
    def table(self) -> Table:
        """Return the table that this value prints as."""

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
