"""Network-wide diagnosis: which links, and which flow, are behind an anomaly."""

from rrdwrap.network.diagnosis import diagnose_table
from rrdwrap.network.routing import read_routing
from rrdwrap.network.weeks import Finding, Report, diagnose

__all__ = ["Finding", "Report", "diagnose", "diagnose_table", "read_routing"]
