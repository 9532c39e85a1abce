"""The three scans of section 4.4.2 of Asada's thesis (Unicamp, 2004).

The thesis prints them to three decimals, give or take one in the last; these were recomputed from
its data, without se_lite.
"""

import numpy as np
import pytest

import se_lite as se

H = [[-100, 0], [100, 0], [0, -50], [100, -100], [200, -100], [-100, 150]]
S_DIAGONAL = [0.7143, 0.7143, 0.873, 0.7778, 0.4921, 0.4286]
SCANS = {
    "clean": (
        [1.53, -1.54, 0.49, -0.49, -1.98, 0.028],
        3.545,
        [0.791, -1.165, -0.424, 0.494, 1.471, 1.293],
        [],
    ),
    "non-conforming": (
        [1.53, -2.54, 0.49, -0.49, 0, 0.028],
        3969.865,
        [11.268, -49.058, -3.132, -15.283, 58.273, 26.411],
        ["P2", "P2-1"],
    ),
    "conforming": (
        [1.53, -2.54, 0.49, -0.49, -2.98, 0.028],
        635.482,
        [-20.59, -17.201, -6.334, 8.462, -7.831, -1.007],
        ["P1-2", "P1-3", "P3"],
    ),
}


def test_the_model():
    case = se.load_case("three-bus")
    result = se.estimate(case.network, case.scan)
    np.testing.assert_allclose(result.model.H(result.x).toarray(), H, atol=1e-9)
    assert case.scan.sigmas**2 == pytest.approx(0.001)
    assert result.analysis.S.diagonal() == pytest.approx(S_DIAGONAL, abs=1e-4)


@pytest.mark.parametrize("name", SCANS)
def test_residuals_and_removals(name):
    case, (z, J, normalized, removed) = se.load_case("three-bus"), SCANS[name]
    assert case.scans[name].values.tolist() == z
    report = se.identify(case.network, case.scans[name], method="lnr", threshold=3)
    assert report.initial.objective == pytest.approx(J, abs=1e-3)
    assert report.initial.normalized_residuals[:] == pytest.approx(normalized, abs=1e-3)
    assert report.removed == removed


def test_the_passes_of_equations_4_40_and_4_41():
    case = se.load_case("three-bus")
    report = se.identify(case.network, case.scans["non-conforming"], method="lnr", threshold=3)
    printed = [-19.191, -23.938, -5.961, 6.053, 0, 2.462], [0.921, 0, -0.385, 1.008, 0, 0.713]
    for step, expected in zip(report.history, printed, strict=True):
        assert step.estimate.normalized_residuals[:] == pytest.approx(expected, abs=2e-3)
