"""Valuations in the linear hypercube model."""
