"""MRTG."""
