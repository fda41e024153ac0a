cdef struct Gain:
    double value
    float curvature  # of the squared error, summed with fading memory
    float pull  # its downhill slope, summed since the last step

cdef struct Bounds:  # a gain's settings; low equals high if it is not fitted
    double start
    double low
    double high
    double fading  # of the fit's memory, at each step

cdef struct Slot:  # of a season; single precision, to keep the state small
    float value
    float slope  # its derivative by the season's gain
    float strikes  # visits in a row that were far off, signed by direction

cdef void step_gains(Gain* gains, Bounds* bounds, int count)
cdef double take_level(Slot* slots, int count)

cdef inline void fit(Gain* gain, double slope, double z):
    """Add an error to the next step. `slope` and the error `z` are in standard deviations."""
    gain.curvature += <float>(slope * slope)
    gain.pull += <float>(slope * z)
