"""Valuations under the `credit-grades` and `equity` models."""
