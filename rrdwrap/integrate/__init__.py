"""Puts our alerts into the pages of the monitoring systems, and keeps them current."""
