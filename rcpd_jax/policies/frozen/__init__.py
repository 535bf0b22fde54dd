"""The default policy, `rcpd`, and its parts."""
