"""Sparse linear, mixed-integer and quadratic programmes, and the rolling horizon that they are solved over."""
