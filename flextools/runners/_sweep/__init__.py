"""The parts of flextools sweep."""
