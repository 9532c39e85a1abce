"""Every kind of fault against every method, on one network and the same seeded scans.

All faults leave the operator with the same map, meters and sigmas, so that nothing but the
readings tells them apart. A method is right when it names the cause: the very meters, the voltage
transformer ("VT4"), or the line that has tripped ("line 2-4").

Example:
    >>> import se_lite as se
    >>> contest = se.contest.Contest(se.load_case("ieee14").network)
    >>> trial = contest.trial("sensor", seed=0)
    >>> contest.answer(trial.scan, "sensors").blamed == trial.bad
    True
"""

from se_lite.contest.methods import Contest

__all__ = ["Contest"]
