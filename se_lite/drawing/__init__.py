"""The geometry of a network's diagram, shared by the matplotlib figures and the widgets."""

from collections.abc import Sequence

from se_lite.drawing.one_line import one_line
from se_lite.drawing.schematic import schematic
from se_lite.drawing.sheet import Drawing
from se_lite.errors import InputError
from se_lite.measurements import Meter
from se_lite.network import Network, require_network

__all__ = ["Drawing", "draw"]

MOST_BUSES = 700


def draw(network: Network, meters: Sequence[Meter] = ()) -> Drawing:
    """Lay out a network with its meters: a schematic for a circuit, else a one-line diagram."""
    require_network(network)
    if len(network.buses) > MOST_BUSES:
        raise InputError(
            f"A diagram of {len(network.buses)} buses could not be read; the limit is "
            f"{MOST_BUSES}. Draw a part of the network."
        )
    is_circuit = network.model == "circuit" and not network.switches
    return (schematic if is_circuit else one_line)(network, meters)
