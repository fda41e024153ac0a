"""The detectors' per-sample loops, compiled by Cython. A .pxd declares what a module shares.

A detector's loop is a Rule (rule.py), which decides when an event opens. Holding the event, and
closing or adopting it, is the same for all (episode.py). ks, kalman, afd, burgess and wavelet
give only a statistic, of which filtered.py makes a Rule. Holt-Winters feeds residuals to a Rule.
The auto_ modules are the default verdict's.
"""
