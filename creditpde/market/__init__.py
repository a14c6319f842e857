"""Dates, schedules, discount and survival curves, and the legs of a CDS."""
