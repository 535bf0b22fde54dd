"""Differentiating through detection, and tuning schedules by it."""
