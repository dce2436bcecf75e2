"""What ace-forecast and aof-search read, store and answer live."""
