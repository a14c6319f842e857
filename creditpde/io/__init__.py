"""Job files, market tables and saved results."""
