"""The thresholds at which SequentialRanks has these mean times to a false alarm. From `make tables`."""

MEAN_TIMES = (100, 1000, 20000, 200000)
THRESHOLDS = (22.1, 272.0, 12100.0, 451000.0)
