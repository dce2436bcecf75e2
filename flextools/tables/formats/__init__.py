"""File formats, from bytes to untyped tables and back."""
