"""Files: the HDF5 project, TOML, and readers and writers of tables."""
