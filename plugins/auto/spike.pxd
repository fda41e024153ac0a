cdef enum:  # three ways to measure a spike
    SAMPLE, PAIR, JUMP, GAUGES

cdef enum:
    HABIT_ROOM = 4 * 48

cdef struct Gauge:  # of one kind of residual, on the log scale
    double usual  # mean size
    double lately
    double unrest  # how much the last hour's noise raises or lowers the limit
    double tails[2]  # a high quantile of the size, below and above

cdef struct Spikes:
    Gauge gauges[GAUGES]
    double learned  # samples
    long long slot
    float peaks[2][HABIT_ROOM]  # each half hour's largest residual, below and above
    double habits[2]  # the peaks that recur at this time

cdef void enter_slot(Spikes* spikes, long long slot, long long per_day)
cdef double spike_limit(Spikes* spikes, int gauge, bint up, double factor)
cdef void learn_residuals(Spikes* spikes, double* residuals, double step)
cdef bint is_habit(Spikes* spikes, double residual)
cdef bint knows_spikes(Spikes* spikes)
