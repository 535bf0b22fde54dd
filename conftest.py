"""Settings for the tests and the doctests."""

import importlib.util
import os

os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")
# Compiling takes most of the tests' time. `make test-all` sets this too, and so tests the code as users get it.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
os.environ["RCPD_CACHE"] = "off"
os.environ["JAX_NUM_CPU_DEVICES"] = "1"
collect_ignore = [] if importlib.util.find_spec("gymnax") else ["rcpd_jax/gymnax.py"]
