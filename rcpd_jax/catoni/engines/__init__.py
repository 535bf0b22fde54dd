"""Faster ways to the alarms of `CatoniFCS` and `CatoniSR`, which are tested against the definitions.

The first's definition is `RepeatedFCS` in `catoni/detector.py`, and the second's is `summed_buffer.py`.

- `witness.py` follows one mean that no interval excludes. When that falls, it runs another past the stored
  samples. `running.py` adds up its evidence, and `long_windows.py` the windows that are longer than the buffer.
- `aging.py` is the same for lambdas that depend on age. Both use `search.py`, and `location.py` to date a change.
- `lattice.py` keeps no samples and has no branch, which suits a GPU.

An engine is a `Detector` that is built from a table of `Bets`, and joins the evidence by its `join`. It
defines `init()`, and `advance(state, x)`, which
gives the next state, whether to alarm, and the samples since the change. `Detector.step` drops that result if x isn't
finite. It may also override `first_alarm`. To add one:

1. Write its class in a file here, and give `ENGINES` in `catoni/detector.py` a line that builds it from a `CatoniFCS`.
2. If it can't take every schedule, say so in `choice.py`, which checks the setting `engine`.
3. Add its name to the tests against brute force in `tests/catoni/test_detector.py`.
"""
