"""Commands that value flexible electricity demand and its effect on the grid."""

__version__ = "0.1.0"
