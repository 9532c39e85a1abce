"""The four-bus example of Scientia et Technica 22 (2003), whose flows are printed without signs.

TABLE_* are as printed. The other figures were recomputed from the article's data, without se_lite.
"""

import numpy as np
import pytest
from support.cells import run_chapter

import se_lite as se

START = np.array([0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.02])  # θ2 to θ4, then V1 to V4
# fmt: off
TABLE_6_READINGS = [
    0.92, 1.2, 0.605, 0.38, 0.98, 1.31, 1.03, 0.384, 0.97, 1.33,
    1.04, 0.22, 0.61, 0.74, 0.6, 0.31, 0.64, 0.73, 0.57,
]
TABLE_6_VARIANCES = [
    0.003, 0.002, 0.003, 0.01, 0.01, 0.02, 0.001, 0.02, 0.01, 0.005,
    0.01, 0.001, 0.02, 0.005, 0.002, 0.05, 0.02, 0.02, 0.001,
]  # the 16th is from Table 4; Table 6 misprints it
TABLE_7 = [
    -0.08, 1.2, 0.695, 0.38, 0.98, 1.4134, 1.0905, 0.384, 0.97, 1.2245,
    0.9783, 0.2712, 0.6487, 1.2957, 0.966, 0.3613, 0.6787, 0.243, 0.3278,
]
TABLE_8 = [
    [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0],
    [44.926, -25.8478, 0.0, 8.9852, -3.8156, -5.1696, 0.0],
    [3.8156, -8.9852, 0.0, 44.746, -19.0781, -25.8478, 0.0],
    [-19.0781, -25.8478, 0.0, 26.9556, -3.8156, -5.1696, 0.0],
    [44.836, 0.0, -26.3648, -3.8156, 26.9556, 0.0, -5.1696],
    [0.0, 40.864, -15.4209, -5.1696, 0.0, 24.5798, -3.0237],
    [-26.3648, -15.4209, 42.5149, 0.0, -5.273, -3.0842, 25.0714],
    [19.0781, 25.8478, 0.0, 8.9852, -11.4469, -15.5087, 0.0],
    [-44.836, 0.0, 26.3648, -11.4469, 8.9852, 0.0, -15.7155],
    [0.0, -40.864, 15.4209, -15.5087, 0.0, 8.1933, -9.1921],
    [26.3648, 15.4209, -42.5149, 0.0, -15.6121, -9.1316, 8.3571],
    [3.8156, 5.1696, 0.0, 134.4054, -19.0781, -25.8478, 0.0],
    [-8.9852, 0.0, 5.273, -19.0781, 134.4304, 0.0, -25.8478],
    [0.0, -8.1933, 3.0842, -25.8478, 0.0, 122.5145, -15.1185],
    [5.273, 3.0842, -8.5243, 0.0, -26.3648, -15.4209, 124.9141],
    [-3.8156, -5.1696, 0.0, 44.836, -57.3369, -77.6459, -0.1045],
    [8.9852, 0.0, -5.273, -57.3119, 44.836, -0.0775, -78.6564],
    [0.0, 8.1933, -3.0842, -77.6209, -0.0775, 40.864, -46.0394],
    [-5.273, -3.0842, 8.5243, -0.1272, -78.1876, -45.7852, 41.6813],
]
TABLE_10 = [
    -1.6078, 61.7181, 14.1736, 4.5182, 10.562, 11.0486, 90.1547, 3.0474, 10.0278, 21.22,
    10.1313, 23.0438, 6.1876, 56.8051, 80.9757, 2.0542, 4.0264, 0.2542, 25.5955,
]
JACOBIAN = [
    [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0],
    [-19.07814, -25.84781, 0.0, 8.98519, -3.81563, -5.16956, 0.0],
    [3.81563, 5.16956, 0.0, 44.74595, -19.07814, -25.84781, 0.0],
    [-19.07814, 0.0, 0.0, 3.81563, -3.81563, 0.0, 0.0],
    [0.0, -25.84781, 0.0, 5.16956, 0.0, -5.16956, 0.0],
    [26.36476, 0.0, -26.36476, 0.0, 5.06617, 0.0, -5.16956],
    [0.0, 15.4209, -15.4209, 0.0, 0.0, 2.96323, -3.02371],
    [19.07814, 0.0, 0.0, -3.81563, 3.81563, 0.0, 0.0],
    [0.0, 25.84781, 0.0, -5.16956, 0.0, 5.16956, 0.0],
    [-26.36476, 0.0, 26.36476, 0.0, -5.27295, 0.0, 5.37634],
    [0.0, -15.4209, 15.4209, 0.0, 0.0, -3.08418, 3.14465],
    [3.81563, 0.0, 0.0, 18.97564, -19.07814, 0.0, 0.0],
    [0.0, 5.16956, 0.0, 25.77031, 0.0, -25.84781, 0.0],
    [-5.27295, 0.0, 5.27295, 0.0, 25.25335, 0.0, -25.84781],
    [0.0, -3.08418, 3.08418, 0.0, 0.0, 14.68896, -15.11853],
    [-3.81563, 0.0, 0.0, -19.07814, 18.97564, 0.0, 0.0],
    [0.0, -5.16956, 0.0, -25.84781, 0.0, 25.77031, 0.0],
    [5.27295, 0.0, -5.27295, 0.0, -26.36476, 0.0, 26.80267],
    [0.0, 3.08418, -3.08418, 0.0, 0.0, -15.4209, 15.59353],
]
SIGNED_NORMALIZED = [
    -0.2198727, -1.388291, -2.238324, 0.6358727, 0.8165013, -0.0474847, 0.1329775,
    -0.4766231, -0.8034072, 0.1743154, -0.1234084, 1.818034, 0.9043969, 0.7118446,
    -0.5924166, -0.1921139, -0.9538034, -0.5277826, 0.3812971,
]
# fmt: on


@pytest.fixture(scope="module")
def case():
    return se.load_case("four-bus")


def test_the_case_holds_the_printed_readings(case):
    printed = case.scans["as-printed"]
    assert printed.values.tolist() == TABLE_6_READINGS == abs(case.scan.values).tolist()
    assert printed.sigmas**2 == pytest.approx(TABLE_6_VARIANCES)


def test_the_first_mismatch_is_table_7(case):
    model = se.build_model(case.network, case.scan)
    assert TABLE_6_READINGS - model.h(START) == pytest.approx(TABLE_7, abs=6e-5)


def test_table_8_is_wrong_in_every_row(case):
    H = se.build_model(case.network, case.scan).H(START).toarray()
    np.testing.assert_allclose(H, JACOBIAN, atol=2e-5)
    assert (abs(H - TABLE_8).max(axis=1) > 0.5).all()


def test_with_signs_there_is_no_bad_data(case):
    result = se.estimate(case.network, case.scan)
    assert result.objective == pytest.approx(7.174972, abs=1e-5)
    assert (round(result.threshold, 2), result.bad_data) == (26.22, False)
    assert result.vm == pytest.approx([0.9522128, 0.9367061, 0.9252494, 0.9775461], abs=1e-6)
    assert np.degrees(result.va[1:]) == pytest.approx([-0.8876149, -1.934082, 1.80362], abs=1e-4)
    assert result.normalized_residuals[:] == pytest.approx(SIGNED_NORMALIZED, abs=1e-4)


def test_chapter_4_replays_the_printed_result():
    chapter = run_chapter("04")
    assert chapter.H_printed.tolist() == TABLE_8
    assert chapter.r @ chapter.W @ chapter.r == pytest.approx(3958, abs=0.5)
    expected = np.array(TABLE_10)
    expected[17] *= -1  # printed without its sign
    assert chapter.r_n == pytest.approx(expected, abs=1e-4)
