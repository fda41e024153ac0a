"""Series in, scores and events out. Nothing here writes anything."""

from rrdwrap.analysis.scan import ScanResult, scan, scan_series

__all__ = ["ScanResult", "scan", "scan_series"]
