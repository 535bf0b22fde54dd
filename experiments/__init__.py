"""Studies and benchmarks. `python -m experiments` writes every table and picture of the docs.

They use the public API, except for the few that inspect or fit a part of the package. tests/test_layers.py lists those.
"""
