"""Fitting a plant, or a sensor-driven tank, to measurements."""

from stepfeed.calibration.fitting import calibrate
from stepfeed.calibration.outcome import Calibration

__all__ = ["Calibration", "calibrate"]
