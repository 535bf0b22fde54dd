from experiments.paper import certified, crypto, delays, epochs, guarded, scaling, sensitivity, stationary, summed
from experiments.study import main

main(
    certified.run,
    guarded.run,
    summed.run,
    crypto.run,
    epochs.run,
    delays.run,
    sensitivity.run,
    stationary.run,
    scaling.run,
)
