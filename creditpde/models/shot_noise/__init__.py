"""Default intensities that jump and decay, in an economy that switches between regimes."""

from creditpde.models.shot_noise.parameters import ShotNoise, ShotNoiseFit, ShotNoiseName

__all__ = ["ShotNoise", "ShotNoiseFit", "ShotNoiseName"]
