"""The appendix's verdicts are computed, and a difference that nobody explained is an error."""

from collections import Counter

import pytest

import se_lite as se
from se_lite import published
from se_lite.course.published.figure import Comparison, Figure

# Reproduced, corrected, and not reproducible. No figure may slip to a weaker verdict unnoticed.
COUNTS = {
    "scientia": (5, 4, 1),
    "freitas": (7, 1, 1),
    "oliveira": (4, 0, 3),
    "asada, three buses": (12, 3, 0),
    "asada, observability": (6, 2, 0),
    "asada, substations": (4, 0, 3),
}


@pytest.mark.parametrize("part", published.PARTS)
def test_every_part_keeps_its_verdicts(part):
    found = Counter(figure.verdict for figure in published.compare(part).figures)
    assert (found["reproduced"], found["corrected"], found["not reproducible"]) == COUNTS[part]


@pytest.mark.parametrize("ours", [[1.0, 2.02], [1.0, float("nan")], None])
def test_a_figure_that_stops_reproducing_raises(ours):
    with pytest.raises(se.SeLiteError, match="Table 9 no longer reproduces"):
        Figure("Table 9", [1.0, 2.0], ours, 0.01)


def test_a_correction_that_is_not_needed_raises():
    with pytest.raises(se.SeLiteError, match="now agrees"):
        Figure("Table 9", 1.0, 1.0, 0.01, correction="A slip.")


def test_agreement_proves_nothing_when_an_input_is_missing():
    assert Figure("Table 9", 1.0, 1.0, 0.01, missing="the network").verdict == "not reproducible"


def test_the_table_shows_the_worst_entry_and_skips_blanks():
    figure = Figure("r", [0.1, None, 0.2, 0.3, -0.4, 0.5], [0.1, 9, 0.2, 0.3, -0.43, 0.51], 0.05)
    assert Comparison((figure,)).table().rows == [
        ["r (worst of 5)", "reproduced within 0.05", "−0.4", "−0.43"]
    ]
