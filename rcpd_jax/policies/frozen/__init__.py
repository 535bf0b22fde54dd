"""`rcpd-learned` and `rcpd-index`, and what names once meant. Saved files need them exactly as they are."""
