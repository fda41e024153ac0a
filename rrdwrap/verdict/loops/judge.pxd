from rrdwrap.verdict.loops.ceiling cimport Ceiling
from rrdwrap.verdict.loops.common cimport Finding
from rrdwrap.verdict.loops.creep cimport Creep
from rrdwrap.verdict.loops.filling cimport Filling
from rrdwrap.verdict.loops.frozen cimport Frozen
from rrdwrap.verdict.loops.limit cimport Limit
from rrdwrap.verdict.loops.loss cimport Loss
from rrdwrap.verdict.loops.outage cimport Outage
from rrdwrap.verdict.loops.past cimport Past
from rrdwrap.verdict.loops.shift cimport Shift
from rrdwrap.verdict.loops.surge cimport Surge
from rrdwrap.verdict.loops.trouble cimport TESTS, Trouble

cdef struct State:
    Past past[1]
    Outage outage[1]
    Surge surge[1]
    Frozen frozen[1]
    Ceiling ceiling[1]
    Creep creep[1]
    Filling filling[1]
    Limit limits[2]
    Loss loss[1]
    Shift shift[1]
    Finding found[TESTS]
    Trouble trouble[1]
