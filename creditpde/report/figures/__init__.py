"""Figures. Each function returns a Matplotlib `Figure`, and none touches pyplot or the global style."""
