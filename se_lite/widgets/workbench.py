"""The workbench: spoil meters, switch them off, and see what the tests make of it."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import traitlets

from se_lite._threads import one_thread
from se_lite.cases import Case
from se_lite.drawing import draw
from se_lite.errors import InputError, NotConvergedError, NotObservableError, listing
from se_lite.estimation import Estimate, estimate
from se_lite.identification import Identification, identify
from se_lite.identification.gross import Problem, Unsettled
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.simulation import measure
from se_lite.state import State
from se_lite.widgets.base import Widget, plain
from se_lite.widgets.opening import unpack
from se_lite.widgets.workbench_data import export, gaussians
from se_lite.widgets.workbench_presets import find_presets

_KINDS = ("raw", "weighted", "normalized")
_GROSS = 5.0  # a reading this many σ from the truth is bad before anything is added to it


class Workbench(Widget):
    """Spoil a network's meters, and watch the errors get caught or missed.

    Args:
        case: A built-in case or its name, or a network of your own.
        scan: The readings. By default the case's, or simulated ones for a network.
        truth: The true state of your own network, if you know it.
        errors: Gross errors to open with, in σ: ``{"P1-2": 15}``.
        off: Meters that start switched off.
        selected: The meter that the slider starts on.
        kind: The residuals shown first: "raw", "weighted" or "normalized".
        threshold: A fixed threshold on |rᴺ|; by default that of `identify`.
        presets: Buttons, as ``{"Label": {"errors": {...}, "off": [...]}}``.
        simple: Leave out normalized residuals and removal, and judge by J alone.

    ``errors``, ``off``, ``seed`` (0 for the readings as given, else new noise), ``selected``,
    ``kind`` and ``step`` follow the page, and assigning to one changes the page. ``scan``,
    ``result`` and ``report`` are what Python makes of the present settings.

    Example:
        >>> import se_lite as se
        >>> bench = se.widgets.Workbench("ieee14", errors={"P2-4": 15})
        >>> bench.report.removed
        ['P2-4']
    """

    script = "workbench.js"
    title = "Workbench"

    errors = traitlets.Dict().tag(sync=True)
    off = traitlets.List[str]().tag(sync=True)
    seed = traitlets.CInt(0, min=0, max=2**31).tag(sync=True)
    selected = traitlets.Unicode().tag(sync=True)
    kind = traitlets.Unicode("normalized").tag(sync=True)
    step = traitlets.CInt(0, min=0).tag(sync=True)
    _data = traitlets.Dict().tag(sync=True)
    _exact = traitlets.Dict().tag(sync=True)

    @one_thread
    def __init__(
        self,
        case: str | Case | Network = "ieee14",
        scan: Scan | None = None,
        *,
        truth: State | None = None,
        errors: Mapping[str, float] | None = None,
        off: str | Iterable[str] = (),
        selected: str | None = None,
        kind: str | None = None,
        threshold: float | None = None,
        presets: Mapping[str, Mapping[str, Any]] | None = None,
        simple: bool = False,
    ) -> None:
        self.network, self._given, self.truth = unpack(case, scan, truth)
        self._threshold, self._kinds = threshold, _KINDS[: 2 if simple else 3]
        given = self._given
        first = identify(self.network, given, "lnr", threshold=threshold)
        self._noise, bad = None, list(first.removed)
        if self.truth is not None:
            exact = measure(self.network, given.meters, state=self.truth)
            noise = (given.values - exact.values) / given.sigmas
            self._noise, bad = noise, list(given.names.at(np.flatnonzero(abs(noise) > _GROSS)))
        self._bad = bad

        opening: Mapping[str, Any] = {"errors": errors or {}, "off": off}
        fresh = errors is None and not off and scan is None and not bad
        if presets is None or fresh:
            found = find_presets(first, simple=simple) if not bad else {}
            opening = found.get("One bad meter", opening) if fresh else opening
            presets = found if presets is None else presets
        # The page works on a linearisation, which is worth nothing at an absurd state.
        about = first.initial
        if not about.plausible:
            whole = Problem(self.network, given, Names(), Names(), about.alpha)
            about = Unsettled.at(first.estimate.x, whole)
        data = export(about, self.truth, self._noise, threshold) | {
            "drawing": draw(self.network, given.meters).data(),
            "alreadyBad": bad,
            "presets": [[label, self._settings(own)] for label, own in presets.items()],
            "kinds": self._kinds,
            "simple": simple,
        }
        settings = self._settings(
            {**opening, "selected": selected, "kind": kind or self._kinds[-1]}
        )
        super().__init__(_data=plain(data), **settings)
        self._answer()
        self.observe(self._answer, ["errors", "off", "seed"])

    @property
    def scan(self) -> Scan:
        """The readings as they now are: with noise and errors, less the meters that are off."""
        scan = self._given
        if self.seed and self._noise is not None:
            change = gaussians(self.seed, len(scan)) - self._noise
            change[scan.names.positions(self._bad)] = 0
            scan = scan.with_values(scan.values + scan.sigmas * change)
        scan = scan.with_errors(self.errors)
        return scan.without(self.off) if self.off else scan

    @property
    def result(self) -> Estimate:
        """The estimate from ``scan``, before any meter is removed."""
        return estimate(self.network, self.scan)

    @property
    def report(self) -> Identification:
        """What the largest-normalized-residual test makes of ``scan``."""
        return identify(self.network, self.scan, "lnr", threshold=self._threshold)

    def _settings(self, wanted: Mapping[str, Any]) -> dict[str, Any]:
        """Complete and check a preset."""
        known = ("errors", "off", "selected", "kind", "seed", "step")
        if not isinstance(wanted, Mapping) or not set(wanted) <= set(known):
            raise InputError(f"A preset is a dict of {listing(known, last='or')}, not {wanted!r}.")
        settings = {"errors": {}, "off": [], "step": 0, **wanted}
        for name in ("errors", "off", "kind"):
            if name in settings:
                settings[name] = self._checked(name, settings[name])
        usual = [*settings["errors"], *self._bad, self._given.names[0]][0]
        return settings | {"selected": self._checked("selected", wanted.get("selected") or usual)}

    def _checked(self, name: str, value: Any) -> Any:
        names = self._given.names
        if name == "kind":
            if value not in self._kinds:
                raise InputError(f"kind must be {listing(self._kinds, last='or')}, not {value!r}.")
            return value
        if name == "selected":
            return names[names.position(value)]
        if name == "off":
            return list(dict.fromkeys(names.at(names.positions(value))))
        if not isinstance(value, Mapping):
            raise InputError(f"errors is a dict of sizes in σ, such as {{{names[0]!r}: 15}}.")
        for meter, size in value.items():
            names.position(meter)
            if not isinstance(size, Real) or not math.isfinite(size):
                raise InputError(f"The error of {meter} must be a number of σ, not {size!r}.")
        return {meter: float(size) for meter, size in value.items() if size}

    @traitlets.validate("errors", "off", "selected", "kind")
    def _validate(self, proposal: Any) -> Any:
        return self._checked(proposal["trait"].name, proposal["value"])

    @traitlets.validate("seed")
    def _validate_seed(self, proposal: Any) -> int:
        if proposal["value"] and self._noise is None:
            raise InputError("New noise needs the true state. Pass truth=, or leave seed at 0.")
        return proposal["value"]

    @one_thread
    def _answer(self, _: object = None) -> None:
        """Send the page the exact result, to stand beside its own linearisation."""
        asked = {"errors": dict(self.errors), "off": list(self.off), "seed": self.seed}
        if self._data["linear"] or asked == self._exact.get("asked"):
            return
        try:
            report = self.report
        except (NotObservableError, NotConvergedError, InputError) as error:
            self._exact = {"asked": asked, "error": str(error)}
            return
        before = None if isinstance(report.initial, Unsettled) else report.initial.objective
        answer = {"before": before, "after": report.estimate.objective, "removed": report.removed}
        self._exact = {"asked": asked, **plain(answer)}
