"""Oliveira, Melo, Oliveira and London: one faulty voltage transformer on two buses."""

from collections import Counter
from collections.abc import Iterator

from se_lite.cases import load_case
from se_lite.course.published.figure import Figure, load
from se_lite.sensors import Sensors, compare_remedies

_TRIALS = 200


def figures() -> Iterator[Figure]:
    """Yield the paper's figures."""
    paper = load("two_bus_sensors")
    printed = paper["printed"]
    sensors = Sensors(load_case("two-bus").network, paper["inputs"]["labels"])
    signals = dict(zip(sensors.names, sensors.exact.values[:, 0], strict=True))
    yield Figure(
        "Table 1, V2 and the current",
        [printed["V2"], printed["I"]],
        [signals["VT2"], signals["CT1"]],
        1.2e-4,
        remark="With the table's “b” read as the line's reactance.",
    )
    for size, readings in printed["table2"].items():
        ours = sensors.scan(sensors.exact.with_errors({"VT1.C": int(size)})).values
        yield Figure(f"Table 2, error of {size}σ", readings, ours, 1.2e-4)

    outcome = compare_remedies(
        sensors, {"VT1.C": 15}, trials=_TRIALS, remedies=["meters"], threshold=3, clip=3
    )["meters"]
    pairs = zip(outcome.blamed, outcome.innocent, strict=True)
    counts = Counter((len(blamed) > len(wronged), bool(wronged)) for blamed, wronged in pairs)
    order = (True, False), (True, True), (False, True), (False, False)
    noise = (
        f"the noise that was really used. Ours is the noise as stated, in {_TRIALS} scans. Much "
        "noisier angle sensors and a shared current transformer come close, but that is a guess."
    )
    yield Figure(
        "Table 3, blame at bus 1, both, bus 2, neither (%)",
        printed["table3"],
        [100 * counts[kind] / _TRIALS for kind in order],
        missing=noise,
    )
    yield Figure(
        "Largest errors of θ2 and V2 (%)",
        list(printed["max_err_pct"].values()),
        [abs(errors[:, 1]).max() for errors in (outcome.angle_errors, outcome.voltage_errors)],
        missing=noise,
    )
    yield Figure(
        "The study on IEEE 14",
        "charts",
        None,
        missing="its metering plan, in a figure our copy lacks.",
    )
