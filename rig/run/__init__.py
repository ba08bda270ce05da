"""One run, from its options to its verdict and its files. Nothing here knows pytest."""
