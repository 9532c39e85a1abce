"""Find, for any clean scan, settings that show each of the workbench's outcomes.

A state that few meters see is the weak spot. With all but one of them off, that one is critical;
with all but two, those two cannot be told apart; and if two err as though the state had moved,
they outvote the rest. Each candidate is tried in earnest, and kept only if it does as it says.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from se_lite.errors import NotConvergedError, NotObservableError
from se_lite.identification import Identification, identify

Preset = dict[str, Any]
_TRIES = 4


def find_presets(clean: Identification, *, simple: bool) -> dict[str, Preset]:
    """Return the presets that work on this scan, by label."""
    result = clean.initial
    scan, names, m = result.scan, result.scan.names, len(result.scan)
    H = sparse.csc_array(result.analysis.H[:m]).toarray() / np.asarray(scan.sigmas)[:, None]
    share = result.analysis.variances[:m] * np.asarray(scan.sigmas) ** 2  # the diagonal of S
    seeing = [np.argsort(-abs(h), kind="stable")[: np.count_nonzero(h)] for h in H.T]
    weakest = sorted(range(H.shape[1]), key=lambda j: len(seeing[j]))[:_TRIES]
    found: dict[str, Preset] = {"No error": {}}

    def keep(
        label: str, candidates: Iterable[Preset], works: Callable[[Identification, set[str]], Any]
    ) -> None:
        for preset in candidates:
            spoiled = scan.with_errors(preset["errors"])
            spoiled = spoiled.without(preset["off"]) if "off" in preset else spoiled
            try:
                report = identify(result.network, spoiled, "lnr", threshold=clean.threshold)
            except (NotObservableError, NotConvergedError):
                continue
            if works(report, set(preset["errors"])):
                found[label] = preset
                return

    def all_but(count: int) -> Iterable[Preset]:
        for rows in (seeing[j] for j in weakest if len(seeing[j]) >= count):
            yield {"errors": {names[rows[0]]: 15}, "off": list(names.at(rows[count:]))}

    def conforming() -> Iterable[Preset]:
        for j in weakest:
            for count in (2, 3):
                rows = seeing[j][:count]
                if len(seeing[j]) > count:
                    sizes = np.round(20 * H[rows, j] / H[rows[0], j]).tolist()
                    yield {"errors": dict(zip(names.at(rows), sizes, strict=True))}

    flows = np.array([meter.to_bus is not None and meter.kind != "Q" for meter in scan.meters])
    typical = names.at(np.argsort(abs(share - 0.8) + ~flows, kind="stable")[:_TRIES])
    keep(
        "One bad meter",
        ({"errors": {name: 12}} for name in typical),
        lambda report, bad: set(report.removed) == bad and (simple or not report.ties),
    )
    keep(
        "A small error",
        ({"errors": {name: size}} for name in typical for size in (3, -3)),
        lambda report, _: not report.removed and not report.initial.bad_data,
    )
    if not simple:
        keep(
            "Errors that agree",
            conforming(),
            lambda report, bad: set(report.removed) - bad and not report.ties,
        )
        keep("Two suspects", all_but(2), lambda report, _: report.ties)
    keep(
        "An unchecked meter" if simple else "A critical meter",
        all_but(1),
        lambda report, bad: bad <= set(report.initial.critical) and not report.removed,
    )
    return found
