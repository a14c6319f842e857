"""Valuations and distributions under the self-exciting model."""
