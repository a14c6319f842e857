"""From quotes to model parameters."""
