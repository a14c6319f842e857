"""Chen and Filipović's affine model: square-root factors and default counters that drive one another."""

from creditpde.models.affine.parameters import Affine, AffineName, DefaultEvent

__all__ = ["Affine", "AffineName", "DefaultEvent"]
