import numpy as np
import pytest
from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import se_lite as se


@pytest.fixture
def ax():
    return Figure().subplots()


def pixels_of(colour, ax):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    image = np.asarray(canvas.buffer_rgba())[..., :3]
    return int((abs(image / 255 - to_rgb(colour)).max(axis=2) < 0.02).sum())


@pytest.mark.parametrize("name", ["two-node", "three-bus", "ieee14"])
def test_a_highlighted_meter_turns_red(ax, name):
    case = se.load_case(name)
    assert pixels_of(se.plots.RED, se.plots.network(case.network, case.scan, ax=ax)) == 0
    ax.clear()
    se.plots.network(case.network, case.scan, highlight=case.scan.names[0], islands=[[1, 2]], ax=ax)
    assert pixels_of(se.plots.RED, ax) > 20


def test_names_are_not_read_as_maths(ax):
    network = se.load_case("three-bus").network
    meters = [se.Meter("P", 1, name=r"$\x$"), se.Meter("P", 2, name=r"$\y$")]
    se.plots.network(network, meters, notes={1: "$_$"}, ax=ax)
    assert pixels_of(se.plots.INK, ax) > 0
    ax.clear()
    se.plots.residuals(se.estimate(network, se.measure(network, meters)), ax=ax)
    assert pixels_of(se.plots.INK, ax) > 0


def test_an_unknown_name_is_refused(ax):
    case = se.load_case("three-bus")
    with pytest.raises(se.InputError, match="Did you mean"):
        se.plots.network(case.network, case.scan, highlight=["P12"], ax=ax)
    with pytest.raises(se.InputError, match="raw, weighted or normalized"):
        se.plots.residuals(se.estimate(case.network, case.scan), "scaled", ax=ax)


def test_bars_are_the_residuals_largest_first(ax):
    case = se.load_case("ieee14")
    result = se.estimate(case.network, case.scan.with_errors({"P2-4": 15}))
    se.plots.residuals(result, top=5, ax=ax)
    names = [label.get_text() for label in ax.get_xticklabels()]
    assert names[0] == "P2-4"
    assert [bar.get_height() for bar in ax.patches] == list(result.normalized_residuals[names])
    assert (
        max(line.get_ydata()[0] for line in ax.lines)
        == se.identify(case.network, case.scan).threshold
    )


def test_the_style_leads_with_blue():
    with rc_context():
        se.plots.use_style()
        assert rcParams["axes.prop_cycle"].by_key()["color"][0] == se.plots.BLUE
