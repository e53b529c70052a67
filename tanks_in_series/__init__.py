"""Mixed tanks in series, with any Gujer matrix in them. Arrays in and out; units are g, m and days."""

from tanks_in_series.errors import ModelError, SolverError
from tanks_in_series.model.gujer import Model
from tanks_in_series.signals import Series

__all__ = ["Model", "ModelError", "Series", "SolverError"]
