"""Checkmk."""
