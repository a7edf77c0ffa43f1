"""The records of the methods, by family. Each module lists its own in METHODS."""
