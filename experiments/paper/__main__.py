from experiments.paper import certified, crypto, delays, epochs, scaling, sensitivity, stationary
from experiments.study import main

main(certified.run, crypto.run, epochs.run, delays.run, sensitivity.run, stationary.run, scaling.run)
