"""What a model must supply, and the grid, transform and simulation methods, each written once against that."""
