from rrdwrap_plugins.hw.model cimport Model
from rrdwrap_plugins.shared.noise cimport Spread

# A line through the samples of an open event against their seasons, for when it is adopted.
cdef struct Line:
    double count
    double season
    double value
    double variance
    double covariance

# The state is this head, the model, and the rule's own numbers.
cdef struct Head:
    double time  # of the last known sample
    double forecast
    float span
    float away  # how far the samples that are far off lead those that are not
    double lag  # the mean error of the last hour or so
    Spread spread[1]
    Line line[1]

cdef inline Head* head_of(double* own):
    return <Head*>own

cdef inline Model* model_of(Head* h):
    return <Model*>(h + 1)
