"""Per-sample loops, compiled by Cython."""
