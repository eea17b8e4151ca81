"""The mathematics: no files and no screen."""
