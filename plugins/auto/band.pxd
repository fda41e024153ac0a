from rrdwrap_plugins.auto.baseline cimport Baseline

cdef enum:  # what set a limit
    LEAST_CHANGE, USUAL_ERROR, DAILY_PEAKS, USUAL_RANGE, RECURRENCE, NEW_KIND_OF_DAY

cdef struct Band:  # on the log scale. Pairs are below, then above
    double centre
    double noise[2]  # distances from the centre that the series' size and unrest ask for
    double limits[2]  # the same, widened by its habits at this time
    double reasons[2]
    double habits[2]  # the lowest level that recurs at this time, negated, and the highest
    double untried  # whether the series has a cycle, and fewer than two days like this were seen

cdef void set_band(Band* band, Baseline* baseline, double change, double spreads)
