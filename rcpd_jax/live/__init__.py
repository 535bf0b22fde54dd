"""Policies on live traffic."""
