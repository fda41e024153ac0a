from rrdwrap_plugins.auto.record cimport Records
from rrdwrap_plugins.auto.shift cimport Settings, Shift
from rrdwrap_plugins.auto.spike cimport Spikes
from rrdwrap_plugins.auto.window cimport Window

cdef struct Finding:  # what one sample showed
    double score  # NaN while learning
    double side
    double level
    double expected
    double bounds[2]
    long long record  # as wide as the rest, or stray padding would be copied into the state

cdef struct Finder:
    Spikes spikes[1]
    Records records[1]
    Window recent[1]
    Window latest[1]  # three samples
    double residual  # the previous sample's

cdef Finding examine(Finder* finder, Shift* shift, Settings* settings, double value)
cdef void forget_recent(Finder* finder)
