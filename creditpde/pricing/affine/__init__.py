"""Valuations under the affine model."""
