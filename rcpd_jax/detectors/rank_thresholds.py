"""The thresholds at which SequentialRanks has these mean times to a false alarm. From `make tables`."""

MEAN_TIMES = (100, 1000, 20000)
THRESHOLDS = (22.3, 272.0, 12300.0)
