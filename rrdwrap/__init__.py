"""Anomaly detection for RRDtool files. docs/reference/python-api.md lists what is public."""

__version__ = "0.2.0"
