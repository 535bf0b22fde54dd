"""Bandit policies. `base.py` is their protocol, and `table.py` builds any of them by name.

- `default/` is the default policy, `rcpd`, and `baselines/` has the policies that the field compares with.
- `robust_cpd_ucb.py` is the paper's Algorithm 1, with parts in `exploration.py`, `robust_ucb.py` and `catoni_ucb.py`.
- `guarded.py` and `guard/` add an advisor to it. `presets.py` has the named settings of both.
"""
