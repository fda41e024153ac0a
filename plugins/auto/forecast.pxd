from rrdwrap_plugins.auto.history cimport DAYS, History

cdef enum:
    FLAT = 3  # after the relations of history.pxd
    KINDS = 4
    LAG_ROOM = 8

cdef struct Forecast:
    double centre
    double dispersion  # how much the candidates disagree
    double blend  # the centre without the drift
    double flat  # the level of the last day or two
    double candidates[DAYS + 1]  # the flat level, then this time on each earlier day
    double mismatch[DAYS + 1]  # each one's error in the last hours, or 0 if untried
    double kind_errors[KINDS]  # each kind's error in the last week
    double kind_counts[KINDS]
    double residuals[LAG_ROOM]  # level minus blend, waiting to be followed
    double drift  # their recent mean
    double covariance  # of the drift and the residual that came after it
    double variance

cdef void predict(Forecast* forecast, History* history)
cdef void grade(
    Forecast* forecast, History* history, double level, double rate, double most
)
cdef void follow(Forecast* forecast, History* history, double learned, double most)
cdef double aimlessness(Forecast* forecast)
cdef void restart(Forecast* forecast, double level)
