from rrdwrap_plugins.auto.forecast cimport Forecast
from rrdwrap_plugins.auto.history cimport History
from rrdwrap_plugins.auto.scale cimport Grain, Scale, Size
from rrdwrap_plugins.auto.spread cimport Spread

cdef struct Baseline:
    History history[1]
    Scale scale[1]
    Size size[1]
    Grain grain[1]
    Forecast forecast[1]
    Spread spread[1]
    double usual  # error of the forecast for this slot
    double often_held[2]  # the lowest such level, negated, and the highest
    double learned  # slots
    bint negative  # whether any sample has been

cdef void learn(Baseline* baseline, double mean, double flag, bint suspect)
cdef void prepare(Baseline* baseline, long long slot)
cdef void adopt(Baseline* baseline, long long since)
