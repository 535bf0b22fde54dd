"""Whole studies: several policies on several environments, and the operating curve of a detector."""
