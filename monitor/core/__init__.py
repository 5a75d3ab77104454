"""The synchronous core: no I/O and no clock but the samples' own.

What runs for each sample is written once, in the part of Python that numba compiles, over named
tuples of arrays. The filterpy engine runs it as it stands; `compiled` hands it to numba.
"""
