"""Baselines and their errors, on arrays. NaN is a reading or a figure that does not exist."""
