"""Studies and benchmarks on the public API. Run each as `python -m experiments.NAME`."""
