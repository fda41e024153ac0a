from libc.math cimport fabs, sqrt

cdef struct Spread:
    double sd  # root mean square of the clipped residuals
    double weight  # how many samples `sd` stands for

cdef struct Grain:
    double last
    double size  # about the smallest recent move
    double share  # of samples that moved
    double moves

cdef void learn_young_spread(Spread* s, double residual, double floor)

# What follows runs for every sample and is short, so other modules get it inline.

cdef inline double clip(double value, double limit):
    return max(-limit, min(limit, value))

cdef inline double bounded(double value):
    """Squares, and the seasons' single precision, stay finite."""
    return clip(value, 1e36)

cdef inline double sigmas(double residual, double sd):
    """Clipped, to keep scores finite when a series that never moved does so."""
    return clip(residual / sd, 100) if residual != 0 else 0.0

cdef inline void learn_spread(Spread* s, double residual, double floor, double memory):
    """Clips the residual at three deviations, and works in ratios so that no square overflows."""
    s.weight = min(s.weight + 1, memory)
    if s.weight > 64 and s.sd > floor:  # the root's first-order term is then enough
        residual = clip(residual, 3 * s.sd)
        s.sd += (residual * (residual / s.sd) - s.sd) * (0.5 / s.weight)
    else:
        learn_young_spread(s, residual, floor)

cdef inline double level_floor(double level):
    return 0.002 * fabs(level)

cdef inline void learn_grain(Grain* g, double value, double memory):
    cdef double move = fabs(value - g.last), rate = 0.004 if memory > 250 else 1 / memory
    g.last = value
    if move > 0:
        g.size = min(move, 1.05 * g.size) if g.moves > 0 else move
        g.moves += 1
        g.share += (1 - g.share) * rate
    else:
        g.share -= g.share * rate

cdef inline double noise_floor(Grain* g, double level):
    """The least noise to assume. Counts that mostly stand still get it from their usual move."""
    if g.moves <= 2:  # one spike is two moves, and says nothing about the grain
        return level_floor(level)
    # Under a half, so that a lasting move of one count still passes two sigmas.
    return max(g.size * (0.4 if g.share > 0.01 else 4 * sqrt(g.share)), level_floor(level))
