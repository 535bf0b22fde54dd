"""Whole series on the host: all their changes, their levels, and calibration."""
