from rrdwrap_plugins.loops.auto_forecast cimport Forecast
from rrdwrap_plugins.loops.auto_history cimport History
from rrdwrap_plugins.loops.auto_scale cimport Grain, Scale
from rrdwrap_plugins.loops.auto_spread cimport Spread

cdef enum:  # what set a limit
    LEAST_CHANGE, USUAL_ERROR, DAILY_PEAKS, RECURRENCE, NEW_KIND_OF_DAY

cdef struct Band:  # on the log scale. Pairs are below, then above
    double centre
    double noise[2]  # distances from the centre that size and noise ask for
    double limits[2]  # and with the series' habits
    double reasons[2]

cdef struct Baseline:
    History history
    Scale scale
    Grain grain
    Forecast forecast
    Spread spread
    Band before  # for the previous slot
    Band now
    double usual  # error of the forecast
    double like_days
    double learned  # slots

cdef void start(Baseline* baseline, long long slot, long long per_day) noexcept
cdef void learn(Baseline* baseline, double mean, double flag, bint suspect) noexcept
cdef void set_band(Baseline* baseline, long long slot, double change, double spreads) noexcept
cdef void adopt(Baseline* baseline, long long since) noexcept
