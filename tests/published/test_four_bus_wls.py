"""The four-bus example of Scientia et Technica 22 (2003), whose flows are printed without signs.

TABLE_* are as printed. The other figures were recomputed from the article's data, without se_lite.
"""

import numpy as np
import pytest
from support.cells import run_chapter

import se_lite as se
from se_lite import published

ARTICLE = published.load("four_bus_wls")
START = np.array(ARTICLE["inputs"]["start"])
TABLE_6_READINGS, TABLE_6_VARIANCES = ARTICLE["inputs"]["z"], ARTICLE["inputs"]["variance"]
TABLE_7, TABLE_8, TABLE_10 = (ARTICLE["printed"][k] for k in ("table7", "table8", "table10_std"))
# fmt: off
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
