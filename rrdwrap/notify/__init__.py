"""Tells people about incidents: queue.py decides what to say, and delivery.py sends it."""
