from rrdwrap_plugins.loops.spread cimport Grain, Spread

cdef enum:
    SEED_SAMPLES = 9

cdef struct Run:  # samples that point the same way, with some that do not among them
    double lead  # how far those that do are ahead
    double since
    double count
    double shift  # their mean distance from what was expected

cdef struct Watch:
    double seen
    double span
    double first[SEED_SAMPLES]
    double mean  # a slow, clipped average of normal samples
    double expected
    double noise  # `spread`, or the floor if that is more
    Spread spread
    Grain grain
    Run drop
    Run rise
    Run recovery
    double flag
    double since
    double shift
    double level  # of the open event
    Spread level_spread

cdef class Watcher:
    cdef double step, min_change, min_sigma, needed, warm_up, adopt_after
    cdef double mean_memory, noise_memory, settle
    cdef readonly Py_ssize_t size

    cdef double score(self, Watch* w, double* own, double* sample) noexcept
    cdef void learn(self, Watch* w, double* own, double* sample, bint trusted) noexcept
    cdef void restart(self, Watch* w, double* own) noexcept
    cdef void resume(self, Watch* w, double* own) noexcept
    cdef dict describe(self, Watch* w, double* own)

    cdef void seed(self, Watch* w, double* own, double value) noexcept
    cdef void judge(self, Watch* w, double* own, double* sample, double* out) noexcept
    cdef bint try_opening(self, Watch* w, double* sample, double* out, double margin) noexcept
    cdef void try_closing(
        self, Watch* w, double* own, double* sample, double* out, double margin
    ) noexcept
