"""How the default policy was tuned, and how it compares. `make suite` runs the comparison."""
