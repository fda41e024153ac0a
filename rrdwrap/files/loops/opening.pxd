cdef extern from "<unistd.h>":
    long syscall(long number, ...)

cdef extern from "Python.h":
    bytes PyUnicode_EncodeFSDefault(object text)
