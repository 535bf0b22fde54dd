"""Change detection and bandits for data with heavy tails and shifting means, in JAX.

The names in __init__.pyi are the public API, and each is imported at its first use. Everything else may change
between releases.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
