"""From a contract and a fitted model to a valuation."""
