"""Ganglia."""
