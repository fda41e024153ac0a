"""The detectors that ship with rrdwrap. They use only its public API."""
