# The state is this head, then a slot for each step of the period.
cdef struct Head:
    double started
    double time  # of the last sample
    double level
    double slope
    double missed  # unknown samples since the last known one
    double violations  # one bit a step, the newest lowest
    double count  # of those bits that are set
    double side  # of the last known violation
    double flag

cdef struct Slot:
    double visits
    double seasonal
    double deviation

cdef inline Head* head_of(double* own):
    return <Head*>own

cdef inline Slot* slots_of(Head* h):
    return <Slot*>(h + 1)
