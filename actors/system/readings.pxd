cimport cython

cdef object perf_counter, Batch, Outcome, Sample, Task
cdef long long _KEPT, _THOROUGH, _THINNING


@cython.final
cdef class Series:
    cdef public long long count
    cdef public double total
    cdef public list kept
    cdef long long _stride

    cpdef add(self, double seconds)


cdef class Readings:
    cdef public object clock, is_low, sampling, recent
    cdef public list evaluation
    cdef public Series low, mixed, inward, outward, turnaround
    cdef public double handling
    cdef public long long messages, steps


cdef bint _is_timed(long long number)


@cython.final
cdef class TimedContext:
    cdef object _ctx, _send, _receive
    cdef Readings _readings
    cdef double _woke, _asked
    cdef Py_ssize_t _heard
    cdef dict _sent, _freed
    cdef set _low

    @cython.locals(series=Series, worker=Py_ssize_t)
    cdef _time(self, outcome)
