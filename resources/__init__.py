"""Package data: the examples and the icon."""
