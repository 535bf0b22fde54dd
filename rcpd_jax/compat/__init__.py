"""All that exists only for earlier releases. The rest of the package reaches it through `rcpd_jax.legacy` alone."""
