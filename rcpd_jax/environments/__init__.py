"""Reward processes. They know nothing of policies."""
