"""Confidence sequences and their lambda schedules."""
