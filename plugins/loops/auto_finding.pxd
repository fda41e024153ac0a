from rrdwrap_plugins.loops.auto_record cimport Records
from rrdwrap_plugins.loops.auto_shift cimport Settings, Shift
from rrdwrap_plugins.loops.auto_spike cimport Spikes
from rrdwrap_plugins.loops.auto_window cimport Window

cdef struct Finding:  # what one sample showed
    double score  # NaN while learning
    double side
    double level
    double expected
    double bounds[2]
    bint record

cdef struct Finder:
    Spikes spikes
    Records records
    Window recent
    Window latest  # three samples
    double residual  # the previous sample's

cdef Finding examine(Finder* finder, Shift* shift, Settings* settings, double value) noexcept
cdef void forget_recent(Finder* finder) noexcept
