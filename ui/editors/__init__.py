"""Editors of settings. Most are built from the settings classes, so a new study needs none of its own."""
