cdef struct Weibull:
    double shape
    double scale

cdef Weibull fit_weibull(double mean, double sd)
cdef double gaussian_misfit(double* values, int count, double mean, double sd)
cdef double weibull_misfit(double* values, int count, Weibull w)
cdef double weibull_limit(Weibull w, double mean, double shift, double log_ratio)
