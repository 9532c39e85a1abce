"""The figures printed in the course's sources, each set beside the package's own.

Example:
    >>> from se_lite import published
    >>> published.compare("oliveira").figures[0].verdict
    'reproduced'
"""

from se_lite.course.published import asada, freitas, oliveira, scientia
from se_lite.course.published.figure import Comparison, load
from se_lite.errors import InputError, listing

__all__ = ["PARTS", "compare", "load"]

PARTS = {
    "scientia": scientia.figures,
    "freitas": freitas.figures,
    "oliveira": oliveira.figures,
    "asada, three buses": asada.three_buses,
    "asada, observability": asada.observability,
    "asada, substations": asada.substations,
}


def compare(part: str) -> Comparison:
    """Recompute the figures of one publication, or of one part of it."""
    if part not in PARTS:
        raise InputError(
            f"There is no part {part!r}. Choose {listing(map(repr, PARTS), last='or')}."
        )
    return Comparison(tuple(PARTS[part]()))
