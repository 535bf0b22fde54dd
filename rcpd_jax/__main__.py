"""`python -m rcpd_jax` is the `rcpd` command."""

from rcpd_jax.cli import main

if __name__ == "__main__":
    main()
