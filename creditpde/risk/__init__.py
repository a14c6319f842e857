"""What explains a structural CDS's value, and how to hedge it."""
