"""The paper's mathematics, and the engines that compute it.

Read these first, beside the paper:

- `influence.py`: the influence function φ of equation (3).
- `sequence.py`: the Catoni confidence sequence of equation (5), and its bounds by bisection.
- `detector.py`: the repeated-FCS detector (definition 3.1) and the Catoni-FCS detector (definition 4.1).

The rest builds on them:

- `schedules.py` chooses the lambdas, and `bets.py` puts them in the one table that everything else reads.
- `joining.py` is the rule that takes the largest of the windows' evidence, or its sum. Every engine follows it.
- `arrays.py` has the Catoni estimator of equation (3), and the interval and the sequence, for whole arrays.
- `summed.py` is `CatoniSR`, which sums the evidence that the paper's detector takes the largest of.
- `engines/` has faster ways to the detector's alarms.
- `index.py` and `lattice_index.py` follow one upper bound, for the policy `catoni-ucb`.
- `margin.py` measures the distance from an alarm, with its gradient.

A confidence sequence in general, equation (4), is `rcpd_jax/protocols/sequence.py`, and Algorithm 1 is
`rcpd_jax/policies/robust_cpd_ucb.py`. docs/background/departures.md says where our formulas differ from the paper's.
"""
