"""The default search of a whole series, in stages. docs/detection.md describes them, and `stages.py` runs them."""
