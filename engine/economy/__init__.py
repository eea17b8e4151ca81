"""Economic scenarios: the Wilkie model, imported scenarios and typed paths."""
