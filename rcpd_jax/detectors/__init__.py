"""The streaming detectors other than the paper's, which is in `catoni/`. `table.py` builds any of them by name.

- `sequential_ranks.py` and `self_scaled.py` need no bound on the noise. The first uses `long_memory.py` and
  `rank_thresholds.py`, and the second `huber.py`.
- `bernstein.py` is a confidence sequence for bounded samples.
- The rest are the tests that the baseline policies use.
"""
