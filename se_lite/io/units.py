"""Units of readings, and how many per unit (or radians) one of each is.

With a three-phase base power S in MVA and a line-to-line base voltage V in kV:

    power  P / S        voltage  U / V        current  I / (S / (√3 V)), with I in kA

A flow takes the base voltage of the bus that it leaves.
"""

import math
import re

from se_lite.errors import InputError, listing
from se_lite.io.files import quoted
from se_lite.measurements import Meter
from se_lite.network import Network

# Each unit in MW, Mvar, kV, kA or radians. A kind's first unit is the one that is written.
_UNITS = {
    "P": {"MW": 1.0, "kW": 1e-3, "W": 1e-6, "GW": 1e3},
    "Q": {"Mvar": 1.0, "kvar": 1e-3, "var": 1e-6},
    "V": {"kV": 1.0, "V": 1e-3},
    "I": {"A": 1e-3, "kA": 1.0},
    "angle": {"deg": math.pi / 180, "rad": 1.0},
}
_SPELLINGS = {
    **dict.fromkeys(["°", "º", "degree", "degrees"], "deg"),
    **dict.fromkeys(["radian", "radians"], "rad"),
    **dict.fromkeys(["amp", "amps", "ampere", "amperes"], "a"),
    "volt": "v",
    "volts": "v",
    "mvr": "mvar",
    "perunit": "pu",
}
_PUNCTUATION = re.compile(r"[][()\s._-]")
_FOLDED = {kind: {u.lower(): size for u, size in units.items()} for kind, units in _UNITS.items()}


def usual_unit(kind: str) -> str:
    """Return the physical unit in which a kind of meter is usually read."""
    return next(iter(_UNITS[kind]))


def default_unit(kind: str) -> str:
    """Return the unit of a reading that states none."""
    return "deg" if kind == "angle" else "pu"


def unit_size(unit: str, meter: Meter, network: Network | None) -> float:
    """Return the factor that takes a meter's reading in `unit` to per unit, or to radians."""
    word = _PUNCTUATION.sub("", unit).lower() or default_unit(meter.kind)
    word = _SPELLINGS.get(word, word)
    if meter.kind == "angle" and word == "pu":
        raise InputError("an angle in 'pu' could be in degrees or radians; write deg or rad")
    if word == "pu":
        return 1.0
    if word not in _FOLDED[meter.kind]:
        choices = [*_UNITS[meter.kind], *(["pu"] if meter.kind != "angle" else [])]
        raise InputError(
            f"{quoted(unit)} is not a unit of {meter.kind}; use {listing(choices, last='or')}"
        )
    size = _FOLDED[meter.kind][word]
    if meter.kind == "angle":
        return size
    if network is None:
        raise InputError(f"converting {unit} needs the network's bases; pass the network")
    if network.model == "circuit":  # a circuit has no bases: it is in volts, amperes and ohms
        return size * {"V": 1e3, "I": 1e3}.get(meter.kind, 1e6)
    if meter.kind in ("P", "Q"):
        return size / network.base_mva
    base_kv = network.buses[network.index[meter.bus]].base_kv
    if base_kv is None:
        raise InputError(
            f"converting {unit} needs the base voltage of bus {meter.bus}; "
            "give the bus a base_kv in the network, or give the reading in pu"
        )
    return size / base_kv if meter.kind == "V" else size * math.sqrt(3) * base_kv / network.base_mva
