"""The part of the engine that Numba compiles. It is compiled once and serves every model and every plant.

Nothing here allocates: `layout` describes the arrays, and `tanks_in_series.equations` makes them.
"""
