"""Tracks: RRD files of our own that hold each series' alerts, scores and expected band."""
