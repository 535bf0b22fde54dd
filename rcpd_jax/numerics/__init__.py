"""Building blocks that know nothing of detectors or bandits."""
