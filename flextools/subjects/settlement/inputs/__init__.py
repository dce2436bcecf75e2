"""The meters and the events, from the tables of the user."""
