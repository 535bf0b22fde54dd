"""Playing policies against environments."""
