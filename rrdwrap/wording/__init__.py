"""Numbers, events and incidents in words."""
