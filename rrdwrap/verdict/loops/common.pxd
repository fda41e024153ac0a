# What every test is given, and what it gives back.
# Pairs are indexed by `up`: 0 for the low side, and 1 for the high. Levels in them are multiplied
# by their side, -1 or 1, so that further out is always more.

cdef enum:
    MINUTE = 60
    HOUR = 3600
    DAY = 86400

cdef struct Given:
    # The sample.
    double time
    double clock
    double value
    double span
    double expected  # by the shift test, or NaN
    # The settings.
    double step
    double adopt_after
    bint is_counter
    bint watched[2]
    double least_shift  # if the detector flags smaller ones too, else 0
    # The description. None of it may reach what is learned, so it can change at any time.
    bint by_difference
    bint has_outages
    bint is_loss
    double fills  # the side on which it runs out, or 0
    double least
    double capacity  # or NaN
    double warning[2]
    double critical[2]

cdef struct Finding:
    double side  # -1 or 1 while the test sees trouble, else 0
    long long signs
    double since  # when the trouble began, or once it is over, the recovery
    double level
    double baseline
    double limit
    double per_day
    double full_at
    double times
    bint adopted  # whether it ended without recovering
    bint ignored  # until it ends, since its event is over

cdef inline void begin(Finding* found, double side, double since, double baseline) noexcept:
    found.side, found.since, found.baseline = side, since, baseline
    found.signs = 0
    found.limit = found.per_day = found.full_at = found.times = 0
    found.adopted = found.ignored = False

cdef inline void end(Finding* found, double since, bint adopted) noexcept:
    found.side, found.since, found.adopted = 0, since, adopted

cdef inline double rows_in(Given* given, double seconds, double fewest) noexcept:
    return max(seconds / given.step, fewest)
