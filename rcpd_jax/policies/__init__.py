"""Bandit policies, one to a file. `presets` names them."""
