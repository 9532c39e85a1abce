"""Table 1 of Scientia et Technica 22 (2003): χ² thresholds for 1 to 20 degrees of freedom."""

import se_lite as se

ALPHAS = [0.05, 0.025, 0.01, 0.005]
PRINTED = [
    [3.84, 5.02, 6.64, 7.88],
    [5.99, 7.38, 9.21, 10.6],
    [7.82, 9.35, 11.35, 12.84],
    [9.49, 11.14, 13.28, 14.86],
    [11.07, 12.83, 15.09, 16.75],
    [12.59, 14.45, 16.81, 18.55],
    [14.07, 16.01, 18.48, 20.28],
    [15.51, 17.54, 20.09, 21.96],
    [16.92, 19.02, 21.67, 23.59],
    [18.31, 20.48, 23.21, 25.19],
    [19.68, 21.92, 24.73, 26.76],
    [21.03, 23.34, 26.22, 28.3],
    [22.36, 24.74, 27.69, 29.82],
    [23.69, 26.12, 29.14, 31.32],
    [25.0, 27.49, 30.58, 32.8],
    [26.3, 28.85, 32.0, 34.27],
    [27.59, 30.19, 33.41, 35.72],
    [28.87, 31.53, 34.81, 37.16],
    [30.14, 32.85, 36.19, 38.58],
    [31.41, 34.17, 37.57, 40.0],
]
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
