"""What each command does: read its tables, call its model and write its views."""
