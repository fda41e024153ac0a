"""Network-wide diagnosis: which links, and which flow, are behind an anomaly."""

from rrdwrap.network.diagnosis import diagnose_table
from rrdwrap.network.report import Finding, Report, diagnose
from rrdwrap.network.routing import read_routing

__all__ = ["Finding", "Report", "diagnose", "diagnose_table", "read_routing"]
