"""Scripts that write the package's tables of thresholds. `make tables` runs them."""
