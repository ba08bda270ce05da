"""The simulated jig: its parts, the circuit they make, and the boards or person that switch it."""
