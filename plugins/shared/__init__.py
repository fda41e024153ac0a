"""What several detectors use.

A detector's loop is a Rule (rule.py), which decides when an event opens. Holding the event, and
closing or adopting it, is the same for all (episode.py). ks, kalman, afd, burgess and wavelet give
only a statistic, of which filtered.py makes a Rule.
"""
