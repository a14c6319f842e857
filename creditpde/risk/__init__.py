"""What explains a CDS's value, and how to hedge it, in any model that has a grid for it."""
