"""How numbers, text and results are shown, in a terminal or a notebook."""
