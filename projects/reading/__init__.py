"""Readers of the files that actuaries have. All of them go through `sheets` and `values`."""
