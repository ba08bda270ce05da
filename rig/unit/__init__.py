"""The unit as procedures see it: a Shimmer, another front end, or a replay."""
