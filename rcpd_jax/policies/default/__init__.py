"""The default policy, `rcpd`. docs/default-policy.md has its equations."""
