"""Between the two maps of a network: buses and branches, or bus sections and switches."""

from se_lite.topology.expansion import expand
from se_lite.topology.faults import misreport
from se_lite.topology.processor import Merged, merge
from se_lite.topology.switching import with_statuses
from se_lite.topology.zooming import Zoom, zoom

__all__ = ["Merged", "Zoom", "expand", "merge", "misreport", "with_statuses", "zoom"]
