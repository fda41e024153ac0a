"""Incidents: related events told as one, and the messages about them."""
