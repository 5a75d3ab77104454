"""The pipeline for any plant. It does no I/O, and knows no clock but the samples' own.

A module with a `.pxd` file beside it is plain Python that Cython also compiles. That file gives the
C type of each attribute and method, so an attribute that is added here must be added there.
"""
