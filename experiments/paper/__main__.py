from experiments.paper import certified, crypto, delays, epochs, scaling, sensitivity, stationary, summed
from experiments.study import main

main(
    certified.run,
    summed.run,
    crypto.run,
    epochs.run,
    delays.run,
    sensitivity.run,
    stationary.run,
    scaling.run,
)
