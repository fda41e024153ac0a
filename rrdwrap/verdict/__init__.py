"""Decides what kind of trouble a series is in, and what that asks of a person."""

from rrdwrap.verdict.severity import graded
from rrdwrap.verdict.signs import Sign

__all__ = ["Sign", "graded"]
