"""The simulated generators and meters, each with the commands and quirks of its model."""
