"""Valuations and distributions under the shot-noise model."""
