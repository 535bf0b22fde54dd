"""Faster ways to the alarms of `CatoniFCS`. The definition, `RepeatedFCS`, is the engine that they are tested against.

An engine is a `Detector` that is built from a table of `Bets`. It defines `init` and `advance`, and it may override
`first_alarm`. To add one, write its class in a file here, give it a line in `ENGINES` in `catoni/detector.py`, and add
its name to the tests against brute force in `tests/catoni/test_detector.py`.

- `witness.py` follows one mean that no interval excludes. `aging.py` does that for lambdas that depend on age.
- `lattice.py` keeps no samples and has no branch, which suits a GPU.

The first two share `search.py` for their bisections, and `location.py` to date a change. `rescan.py` runs a mean's
CUSUMs over the stored samples.
"""
