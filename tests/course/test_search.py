"""Formulas in the search's excerpts."""

import pytest

from se_lite.course.book.search import plain_maths


@pytest.mark.parametrize(
    ("tex", "text"),
    [
        (r"\chi^2_{12}", "χ²₁₂"),
        (r"\lvert r^N_i \rvert", "| rᴺᵢ |"),
        (r"G = H^\mathsf{T} W H", "G = Hᵀ W H"),
        (r"\frac{r}{\sigma} \le 10^{-3}", "(r)/(σ) ≤ 10⁻³"),
        (r"\hat x", "x\N{COMBINING CIRCUMFLEX ACCENT}"),
    ],
)
def test_a_formula_reads_as_text(tex, text):
    assert plain_maths(tex) == text
