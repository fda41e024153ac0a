cimport cython
from rrdwrap_plugins.hw.fit cimport Bounds, Gain, Slot

cdef enum:
    ALPHA, BETA, GAMMA, GAMMA_WEEKLY, UPTAKE, PERSISTENCE, DOUBT, GAINS

cdef struct Visit:  # the samples so far in a season's present slot
    long long index  # slots since long before 1970
    unsigned int slot
    unsigned int pupil  # the slot before, counted from the first daily one
    int count
    int far_count
    double error
    double far_error
    double lesson  # what is still to be added to the pupil

cdef struct Season:  # the settings
    unsigned int slots
    unsigned int first  # where its slots begin
    double per_second
    double strikes  # after this many, a surprise is a habit
    bint interpolated

cdef struct Model:  # followed in the state by the daily and then the weekly slots
    double seen
    double level
    double wander  # the level less its own average over a week
    double trend
    double recent  # what the latest errors add to the next forecast
    double season  # of the last sample
    double lowest
    double highest
    double slopes[6]  # derivatives: level by alpha and beta, trend by beta, recent by its gains
    Gain gains[GAINS]
    Visit visits[2]

@cython.final
cdef class Smoother:
    cdef Season seasons[2]
    cdef Bounds bounds[GAINS]
    cdef double day, damping, settling, clock_offset
    cdef int season_count
    cdef long long step_mask
    cdef bint capped
    cdef Py_ssize_t size

    cdef double seasonal(self, Model* m, double clock)
    cdef void start(self, Model* m, double value, double clock)
    cdef double enter(self, Model* m, double clock, double per_sd, bint lasting)
    cdef void learn(
        self, Model* m, double value, double season, double error, double per_sd, bint far, bint fine
    )
    cdef void adopt(self, Model* m, double level, double scale)

cdef inline double cap(Model* m, double forecast, bint capped):
    return max(m.lowest, min(m.highest, forecast)) if capped else forecast

cdef inline Slot* slots_of(Model* m):
    return <Slot*>(m + 1)
