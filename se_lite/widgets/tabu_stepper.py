"""A tabu search, a move at a time."""

import inspect
from collections.abc import Mapping
from typing import Any

import traitlets

from se_lite._threads import one_thread
from se_lite.cases import Case
from se_lite.identification import identify
from se_lite.identification.suspects import Suspects
from se_lite.identification.tabu import tabu_search
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.widgets.base import plain
from se_lite.widgets.opening import searched
from se_lite.widgets.problem_data import export
from se_lite.widgets.spoilable import Spoilable, gross_errors

_THESIS: dict[str, Any] = {"alpha": 0.05, "evaluation": 1, "beta": 0.01, "swaps": False}
_THESIS |= {"intensify": False, "restarts": 0, "neighbours": 6, "hypotheses": 1}
_THESIS |= {"patience": 20, "budget": 20}
_ODDS = "reliability", "meter_reliability", "status_reliability"
_PRICING = 1e3  # a threshold at which no meter's price is cut off at the least that is allowed


class TabuStepper(Spoilable):
    """Step through a tabu search with only its short-term memory, on errors of your own.

    Args:
        case: A case, its name or a network; by default three buses with conforming errors.
        scan: The readings; by default the case's own.
        options: Settings for ``identify(..., "tabu")``, in place of the thesis's own:
            ``evaluation=1, beta=0.01, alpha=0.05``, and flips alone.

    Attributes:
        errors: What is added to the readings, in σ: ``{"P1-2": 15}``.
        tenure: How long a meter stays tabu. The page offers 1 to 12; Python may set any.
        aspiration: Whether a move that beats the best so far may break a tabu.
        step: The iteration that is shown.
    """

    script = "tabu_stepper.js"
    title = "Tabu search"
    extra_css = ".se-widget .se-vector table :is(th, td) { white-space: nowrap; padding: 2px 4px; }"
    tenure = traitlets.Int(4, min=0).tag(sync=True)
    aspiration = traitlets.Bool(True).tag(sync=True)
    step = traitlets.Int(3, min=0).tag(sync=True)

    @one_thread
    def __init__(
        self,
        case: str | Case | Network | None = None,
        scan: Scan | None = None,
        *,
        tenure: int = 4,
        aspiration: bool = True,
        step: int = 3,
        errors: Mapping[str, float] | None = None,
        **options: Any,
    ) -> None:
        lessons = case is None and scan is None and not options and not errors
        network, self._given, truth = searched(case, scan)
        options = _THESIS | options
        report = identify(network, self._given, "tabu", tenure=tenure, **options)
        odds = {name: options[name] for name in _ODDS if name in options}
        more = Suspects.of(report.initial, _PRICING, **odds).prices - _PRICING**2
        faults = gross_errors(network, self._given, truth)
        data = export(report, options.get("threshold")) | {
            "faults": faults,
            "lessons": lessons,
            "options": tabu_options(options),
            "surcharges": plain([(i, size) for i, size in enumerate(more) if size]),
        }
        settings = {"tenure": tenure, "aspiration": aspiration, "step": step}
        super().__init__(_data=data, **settings, **self._opening(errors, faults))


def tabu_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that js/tabu.js takes: `tabu_search`'s defaults, but for those given."""
    own = list(inspect.signature(tabu_search).parameters.values())[2:]
    return plain({p.name: given.get(p.name, p.default) for p in own if p.name not in _ODDS}, 17)
