from rrdwrap_plugins.shared.recent cimport Recent

cdef struct Component:
    double weight
    double mean
    double sd
    double age  # samples learned
    double z  # of the latest sample
    double share  # its responsibility for that sample
    double mean_step  # the standardised increments that follow from those
    double weight_step
    Recent mean_steps[1]
    Recent weight_steps[1]

cdef inline Component* mixture_of(double* own):
    return <Component*>own
