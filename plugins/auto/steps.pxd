from rrdwrap.columns cimport Sample, Scores
from rrdwrap_plugins.auto.scale cimport Grain
from rrdwrap_plugins.auto.shift cimport Settings
from rrdwrap_plugins.auto.window cimport Trail, Window

cdef struct Steps:
    Window plateau[1]  # accepted samples since the last step
    Window recent[1]
    Trail trail[1]
    Grain grain[1]
    double learned  # samples
    double noise  # their mean distance from the plateau
    double evidence[2]  # for a step down and up, with 1 at Wald's upper threshold
    bint rough  # while the plateau is congestion, with no steady level
    double flag
    double normal  # the level before the open event
    double age  # samples since the last step
    double event_age
    double level  # the latest that was judged, and its band
    double expected
    double limit

cdef void judge_steps(Steps* steps, Settings* settings, Sample* sample, Scores* out)
