"""Munin."""
