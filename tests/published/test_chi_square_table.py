"""Table 1 of Scientia et Technica 22 (2003): χ² thresholds for 1 to 20 degrees of freedom."""

import se_lite as se
from se_lite import published

TABLE = published.load("chi_square")
ALPHAS, PRINTED = TABLE["alpha"], TABLE["printed"]
TOO_HIGH = {(1, 0.01), (3, 0.05), (3, 0.01), (8, 0.025), (8, 0.005), (11, 0.01), (14, 0.05)}
ENTRIES = {
    (dof, alpha): value
    for dof, row in enumerate(PRINTED, start=1)
    for alpha, value in zip(ALPHAS, row, strict=True)
}


def test_all_but_seven_entries_are_right():
    assert (len(ENTRIES), len(TOO_HIGH)) == (80, 7)
    for key, printed in ENTRIES.items():
        excess = round(printed - round(se.chi_square_threshold(*key), 2), 2)
        assert excess == (0.01 if key in TOO_HIGH else 0), key


def test_the_seven_were_rounded_twice():
    for key in TOO_HIGH:
        thousandths = round(1000 * se.chi_square_threshold(*key))
        assert (thousandths + 5) // 10 == round(100 * ENTRIES[key])
