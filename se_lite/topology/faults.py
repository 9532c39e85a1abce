"""A wrong status to experiment with (Asada, 2004, section 4.5)."""

from se_lite._types import Seed
from se_lite.errors import InputError
from se_lite.labelled import Names
from se_lite.measurements import Scan
from se_lite.network import Network
from se_lite.powerflow import power_flow
from se_lite.simulation import Trial, measure
from se_lite.topology.switching import require_scan, with_statuses

_NOTICEABLE = 4.0  # in σ: a meter that should read less than this is not wrong to read zero


def misreport(
    network: Network,
    scan: Scan,
    switch: str,
    *,
    truly: str = "closed",
    zero_meters: bool = False,
    seed: Seed = None,
) -> Trial:
    """Simulate a scan in which one switch reports the opposite of its true status.

    Args:
        network: The network, with every other switch as it truly is.
        scan: The meters and their sigmas. Its readings are not used.
        switch: The name of the switch.
        truly: "closed" or "open".
        zero_meters: Whether the meters on the switch read zero, as if to agree that it is open.
        seed: The seed of the noise.

    Returns:
        The ``network`` as reported, the ``scan``, the ``truth``, and in ``bad`` the switch and
        any meter that is wrong by more than 4σ.

    Example:
        >>> import se_lite as se
        >>> case = se.load_case("substation")
        >>> se.topology.misreport(case.network, case.scan, "A", zero_meters=True).bad
        ['PA', 'A']
    """
    require_scan(scan)
    if truly not in ("open", "closed"):
        raise InputError(f"A switch is truly 'open' or 'closed', not {truly!r}.")
    real = with_statuses(network, {switch: truly})
    truth = power_flow(real)
    exact = scan.with_values(measure(real, scan.meters, state=truth).values)
    zeroed = meters_on(network, scan).get(switch, []) if zero_meters else []
    if zero_meters and not zeroed:
        raise InputError(f"Switch {switch} has no meter to read zero. Choose one that has.")
    bad = [name for name in zeroed if abs(exact.values[name]) > _NOTICEABLE * exact.sigmas[name]]
    return Trial(
        with_statuses(network, {switch: "open" if truly == "closed" else "closed"}),
        exact.with_noise(seed).with_values(dict.fromkeys(zeroed, 0.0)),
        truth,
        Names([*bad, switch]),
    )


def meters_on(network: Network, scan: Scan) -> dict[str, list[str]]:
    """Return the names of the meters on each switch that has any."""
    meters: dict[str, list[str]] = {}
    for meter in scan.meters:
        if (k := network.locate(meter)) is not None and k >= len(network.branches):
            switch = network.switches[k - len(network.branches)]
            meters.setdefault(switch.name, []).append(meter.name)
    return meters
