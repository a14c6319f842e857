"""Whole books of CDS against risky dealers."""
