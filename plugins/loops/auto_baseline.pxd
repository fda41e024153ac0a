from rrdwrap_plugins.loops.auto_forecast cimport Forecast
from rrdwrap_plugins.loops.auto_history cimport History
from rrdwrap_plugins.loops.auto_scale cimport Grain, Scale, Size
from rrdwrap_plugins.loops.auto_spread cimport Spread

cdef struct Baseline:
    History history
    Scale scale
    Size size
    Grain grain
    Forecast forecast
    Spread spread
    double usual  # error of the forecast for this slot
    double often_held[2]  # the lowest such level, negated, and the highest
    double learned  # slots
    bint negative  # whether any sample has been

cdef void learn(Baseline* baseline, double mean, double flag, bint suspect) noexcept
cdef void prepare(Baseline* baseline, long long slot) noexcept
cdef void adopt(Baseline* baseline, long long since) noexcept
