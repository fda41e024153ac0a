"""Decides what kind of trouble a series is in, and what that asks of a person.

judge.py puts each sample to the tests in loops/, one for each pattern, and makes one trouble of
what they find. What they have seen of it is a set of signs (signs.py). grader.py adds the signs
that the series' description and its archives (precedent.py) give, and severity.py looks them up.
"""

from rrdwrap.verdict.severity import graded
from rrdwrap.verdict.signs import Sign

__all__ = ["Sign", "graded"]
