"""The simulation method: any claim on seeded paths of a model."""
