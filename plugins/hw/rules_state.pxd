from rrdwrap_plugins.shared.episode cimport Episode, Run
from rrdwrap_plugins.shared.noise cimport Spread
from rrdwrap_plugins.shared.sliding cimport Floor

# The state is this head, then the test's window, which an event's end wipes, then its `kept` cells.
cdef struct Head:
    Episode episode[1]
    double seen
    double statistic
    Run run[1]
    Spread spread[1]
    Floor floor[1]

cdef inline Head* head_of(double* own):
    return <Head*>own
