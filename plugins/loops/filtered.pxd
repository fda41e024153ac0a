from rrdwrap_plugins.loops.episode cimport Episode, Run
from rrdwrap_plugins.loops.rule cimport Rule
from rrdwrap_plugins.loops.spread cimport Grain, Spread

cdef enum:
    SEED_SAMPLES = 9

cdef struct Shared:  # followed in the state by the method's `own` numbers
    Episode episode
    Run run  # stands still while an event is open
    double seen
    double span
    double first[SEED_SAMPLES]
    double mean  # a slow, clipped average of normal samples
    double expected
    double noise  # `spread`, or the floor if that is more
    Spread spread
    Grain grain

cdef class FilteredRule(Rule):
    cdef double min_change, min_sigma, needed, warm_up, mean_memory, noise_memory, settle

    cdef double score(self, Shared* s, double* own, double* sample) noexcept
    cdef void learn(self, Shared* s, double* own, double* sample, bint trusted) noexcept
    cdef void restart(self, Shared* s, double* own) noexcept
    cdef void resume(self, Shared* s, double* own) noexcept
    cdef dict explain(self, Shared* s, double* own)

    cdef void seed(self, Shared* s, double* own, double value) noexcept
    cdef void take(self, Shared* s, double* own, double* sample, double* out) noexcept
    cdef bint try_opening(self, Shared* s, double* sample, double* out, double margin) noexcept
    cdef void try_closing(
        self, Shared* s, double* own, double* sample, double* out, double margin
    ) noexcept
