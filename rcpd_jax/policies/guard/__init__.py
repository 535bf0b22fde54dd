"""The parts that `rcpd-guarded` adds to Algorithm 1. `policies/guarded.py` puts them together."""
