"""The policies that the field compares with."""
