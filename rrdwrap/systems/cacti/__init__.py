"""Cacti."""
