"""Publishers' layouts: declared in `publishers`, applied by `plan`."""
