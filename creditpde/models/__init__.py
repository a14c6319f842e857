"""The model families: their parameters, generators and closed forms."""
