from rrdwrap_plugins.loops.auto_baseline cimport Baseline
from rrdwrap_plugins.loops.auto_window cimport Trail, Window

cdef struct Settings:
    double step
    double change
    double spreads
    double duration
    double adopt_after

cdef struct Shift:
    Baseline baseline
    Window window
    Trail trail
    double total  # of the slot being filled
    double count
    double strayed  # 1 if the level was outside the noise in this slot
    double evidence[2]  # for a drop and for a rise, with 1 at Wald's upper threshold
    double recovery  # likewise, for the end of the open event
    double flag
    double depth  # of the open event, on the log scale
    double age  # samples since the last change
    long long since  # the slot in which the open event began
    double level  # the latest that was judged, and its band
    double expected
    double bounds[2]

cdef void judge(Shift* shift, Settings* settings, double* sample, double* scores) noexcept
