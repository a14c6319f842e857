"""Default intensities that load on square-root factors with jumps (Lipton and Sepp)."""

from creditpde.models.intensity.factor import Factor, ShortRate
from creditpde.models.intensity.sections import Intensity, IntensityName

__all__ = ["Factor", "Intensity", "IntensityName", "ShortRate"]
