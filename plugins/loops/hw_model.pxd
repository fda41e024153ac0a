cimport cython

cdef enum:
    ALPHA, BETA, GAMMA, GAMMA_WEEKLY, UPTAKE, PERSISTENCE, GAINS

cdef struct Gain:
    double value
    double curvature  # of the squared error, summed with fading memory

cdef struct Bounds:  # a gain's settings; low equals high if it is not fitted
    double start
    double low
    double high

cdef struct Slot:  # single precision, to keep the state small
    float value
    float slope  # its derivative by the season's gain
    float strikes  # visits in a row that were far off, signed by direction

cdef struct Visit:  # the samples so far in a season's present slot
    double index  # slots since long before 1970
    double slot
    double count
    double error
    double far_count
    double far_error
    double pupil  # the slot before
    double lesson  # what is still to be added to it

cdef struct Season:  # the settings
    unsigned int slots
    unsigned int first  # where its slots begin
    double per_second
    double strikes  # after this many, a surprise is a habit
    double fading  # of the fit's memory, at each visit
    bint interpolated

cdef struct Model:  # followed in the state by the daily and then the weekly slots
    double seen
    double level
    double wander  # the level less its own average over a week
    double trend
    double recent  # what the latest errors add to the next forecast
    double lowest
    double highest
    double slopes[5]  # derivatives: level by alpha and beta, trend by beta, recent by its two gains
    Gain gains[GAINS]
    Visit visits[2]

@cython.final
cdef class Smoother:
    cdef Season seasons[2]
    cdef Bounds bounds[GAINS]
    cdef double day, fading, damping, settling, clock_offset
    cdef int season_count
    cdef bint capped
    cdef Py_ssize_t size

    cdef double seasonal(self, Model* m, double clock) noexcept
    cdef double position(self, Season* season, double clock) noexcept
    cdef double cap(self, Model* m, double forecast) noexcept
    cdef void start(self, Model* m, double value, double clock) noexcept
    cdef double enter(self, Model* m, double clock, double per_sd, bint lasting) noexcept
    cdef void commit(self, Model* m, int which, double per_sd, bint lasting) noexcept
    cdef void learn(self, Model* m, double value, double error, double per_sd, bint far) noexcept
    cdef void learn_recent(self, Model* m, double error, double per_sd) noexcept
    cdef void adopt(self, Model* m, double level, double scale) noexcept
