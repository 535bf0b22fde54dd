"""All that exists only for earlier releases. The rest of the package reaches it through `rcpd_jax.legacy` alone."""

from rcpd_jax.compat.corrections import corrected_fields, is_corrected
from rcpd_jax.compat.migrations import began_as, is_superseded, migrated_state, with_former_engines, with_saved_detector
from rcpd_jax.compat.names import RETIRED, former_request

__all__ = [
    "RETIRED",
    "began_as",
    "corrected_fields",
    "former_request",
    "is_corrected",
    "is_superseded",
    "migrated_state",
    "with_former_engines",
    "with_saved_detector",
]
