"""Collective ruin: compound Poisson classes, the premium for a ruin probability, and its allocation."""
