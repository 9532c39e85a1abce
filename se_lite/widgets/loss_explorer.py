"""One angle, measured through parallel lines: drag a reading under each loss.

Line i carries P = bᵢθ, so the estimate is the slope of a straight line through the origin, and a
short line, with its large b, is a leverage point.
"""

import numpy as np
import traitlets

from se_lite.measurements import Meter, Scan
from se_lite.network import Branch, Bus, Network
from se_lite.robust import CorrentropyLoss, HuberLoss
from se_lite.widgets.base import Widget, plain

SUSCEPTANCES = (2.0, 3.0, 4.0, 5.0, 7.0, 24.0)  # the last is the short line's
READINGS = (0.22, 0.27, 0.41, 0.53, 0.68, 2.41)
ANGLE, SIGMA = 0.1, 0.03


class LossExplorer(Widget):
    """Five or six flow meters, one of them wrong, and the estimate under a chosen loss.

    Attributes:
        loss: "squared", "absolute", "huber" or "correntropy".
        errors: Each meter's gross error, in σ.
        short_line: Whether the sixth, short line is in service.
    """

    script = "loss_explorer.js"
    title = "Drag an outlier under each loss"
    data = traitlets.Dict().tag(sync=True)
    loss = traitlets.Enum(["squared", "absolute", "huber", "correntropy"], "squared").tag(sync=True)
    errors = traitlets.List(traitlets.Float(), minlen=6, maxlen=6).tag(sync=True)
    short_line = traitlets.Bool(False).tag(sync=True)

    def __init__(self, *, loss: str = "squared", short_line: bool = False) -> None:
        data = {
            "b": SUSCEPTANCES,
            "readings": READINGS,
            "angle": ANGLE,
            "sigma": SIGMA,
            "c": HuberLoss().c,
            "window": CorrentropyLoss().window,
        }
        errors = [0, 0, 0, 0, 0, -25] if short_line else [0, 0, 0, 20, 0, 0]
        super().__init__(data=plain(data), loss=loss, errors=errors, short_line=short_line)

    def problem(self) -> tuple[Network, Scan]:
        """Return what is on show as a network and a scan. Its state θ2 is minus the slope."""
        count = 5 + self.short_line
        lines = [Branch(1, 2, x=1 / b) for b in SUSCEPTANCES[:count]]
        meters = [Meter("P", 1, 2, k + 1, "ABCDEF"[k]) for k in range(count)]
        values = (np.array(READINGS) + SIGMA * np.array(self.errors))[:count]
        return Network([Bus(1), Bus(2)], lines, model="dc"), Scan(meters, values, SIGMA)
