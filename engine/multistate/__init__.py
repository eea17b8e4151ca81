"""Multi-state models of individual lives: intensities, simulated paths and exact expected values."""
