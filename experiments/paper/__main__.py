from experiments.paper import crypto, delays, epochs, scaling, sensitivity, stationary
from experiments.study import main

main(crypto.run, epochs.run, delays.run, sensitivity.run, stationary.run, scaling.run)
