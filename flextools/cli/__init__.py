"""The frame that every command runs in: declarations, settings, outputs and errors."""
