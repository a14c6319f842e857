"""The PIDE engine."""
