"""The science: functions on arrays and frozen dataclasses, with no files, options or printing."""
