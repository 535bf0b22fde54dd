"""Train the shipped network further, as after a change to the random scenarios."""

from experiments.default_policy.train import run
from experiments.study import main
from rcpd_jax.policies.frozen.network import trained

STEPS = 6400

if __name__ == "__main__":
    main(lambda study: run(study, STEPS, trained()))
