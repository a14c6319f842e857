"""The grid method: forward and backward solves of a model's generator, refined to a tolerance."""
