from rrdwrap.columns cimport Sample, Scores
from rrdwrap_plugins.auto.band cimport Band
from rrdwrap_plugins.auto.baseline cimport Baseline
from rrdwrap_plugins.auto.window cimport Trail, Window

cdef struct Settings:
    double step
    double change
    double spreads
    double duration
    double adopt_after
    bint adopt_outages
    double spike_factor

cdef struct Shift:
    Baseline baseline[1]
    Band before[1]  # for the previous slot
    Band now[1]
    Window window[1]
    Trail trail[1]
    double total  # of the slot being filled
    double count
    bint strayed  # whether the latest level was outside the noise
    double evidence[2]  # for a drop and for a rise, with 1 at Wald's upper threshold
    double recovery  # likewise, for the end of the open event
    double flag
    double last_flag  # of the event before
    double depth  # of the open event, on the log scale
    bint dead  # whether it is a fall to zero
    double lasted  # known samples in it
    double age  # samples since the last change
    long long since  # the slot in which the open event began
    bint judged
    double level  # the latest that was judged, and its band
    double expected
    double bounds[2]

cdef void judge_shift(Shift* shift, Settings* settings, Sample* sample, Scores* out)
