"""Working the bench by hand: what a person is asked to do, and the proof that it was done."""
