"""Short programs that use rcpd_jax inside other JAX code."""
