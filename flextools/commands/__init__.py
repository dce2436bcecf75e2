"""One declaration for each command. Its work is done by the module of the same name in `flextools.runners`."""
