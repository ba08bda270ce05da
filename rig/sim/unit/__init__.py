"""The simulated unit under test: a Shimmer3 from its chips to its radio, or another front end."""
