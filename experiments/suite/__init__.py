"""The wide bandit benchmark, and the search for the default policy's constants."""
