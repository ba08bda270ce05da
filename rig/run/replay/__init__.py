"""Working a stored run out again from its tape, with today's procedures."""
