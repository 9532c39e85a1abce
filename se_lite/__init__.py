"""Power-system state estimation and bad-data identification, small enough to read."""

from se_lite.errors import InputError, NotConvergedError, NotObservableError, SeLiteError
from se_lite.measurements import Meter, Scan
from se_lite.network import Branch, Bus, Network, Switch
