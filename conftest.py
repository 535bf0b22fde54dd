"""Settings for the tests and the doctests."""

import importlib.util
import os

os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")
os.environ["RCPD_CACHE"] = "off"
os.environ["JAX_NUM_CPU_DEVICES"] = "1"
collect_ignore = [] if importlib.util.find_spec("gymnax") else ["rcpd_jax/gymnax.py"]
