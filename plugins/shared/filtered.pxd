from rrdwrap.columns cimport Sample, Scores
from rrdwrap_plugins.shared.episode cimport Episode, Run
from rrdwrap_plugins.shared.rule cimport Rule
from rrdwrap_plugins.shared.noise cimport Grain, Spread

cdef enum:
    SEED_SAMPLES = 9

cdef struct Shared:  # followed in the state by the method's `own` numbers
    Episode episode[1]
    Run run[1]  # stands still while an event is open
    double seen
    double span
    double first[SEED_SAMPLES]
    double mean  # a slow, clipped average of normal samples
    double expected
    double noise  # `spread`, or the floor if that is more
    Spread spread[1]
    Grain grain[1]

cdef class FilteredRule(Rule):
    cdef double min_change, min_sigma, needed, warm_up, mean_memory, noise_memory, settle

    cdef double score(self, Shared* s, double* own, Sample* sample)
    cdef void learn(self, Shared* s, double* own, Sample* sample, bint trusted)
    cdef void restart(self, Shared* s, double* own)
    cdef void resume(self, Shared* s, double* own)
    cdef object explain(self, Shared* s, double* own)

    cdef void seed(self, Shared* s, double* own, double value)
    cdef void take(self, Shared* s, double* own, Sample* sample, Scores* out)
    cdef bint try_opening(self, Shared* s, Sample* sample, Scores* out, double margin)
    cdef void try_closing(
        self, Shared* s, double* own, Sample* sample, Scores* out, double margin
    )

cdef inline Shared* shared_of(double* state):
    return <Shared*>state
