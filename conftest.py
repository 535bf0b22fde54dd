"""Settings for the tests and the doctests."""

import os

os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")
