"""Environments by name, and from the user's data."""
