from rrdwrap_plugins.loops.auto_record cimport Records
from rrdwrap_plugins.loops.auto_shift cimport Settings, Shift
from rrdwrap_plugins.loops.auto_spike cimport Spikes
from rrdwrap_plugins.loops.auto_window cimport Window

cdef struct Finding:  # what one sample showed
    double score
    double side
    double level
    double expected
    double bounds[2]
    bint record

cdef struct Brief:
    Shift shift
    Spikes spikes
    Records records
    Window recent
    Window latest  # three samples
    double residual  # the previous sample's
    Finding found
    double flag  # of the open event, brief or not
    bint lasting  # whether the shift test has taken it over
    double normal  # the median before it
    double edge  # the level beyond which it goes on
    double quiet  # samples since it last did
    double age  # samples since the flag changed

cdef void judge_brief(Brief* brief, Settings* settings, double* sample, double* scores) noexcept
