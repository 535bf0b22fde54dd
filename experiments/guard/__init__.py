"""The guard of `rcpd-guarded`: the choice of its constants, and what it does under good and bad advice."""
