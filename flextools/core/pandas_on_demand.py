"""Arrow would import pandas at every start, for a quarter of a second, only to recognise its types."""

import sys


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("The commands do without pandas.", name=name)


def hide_pandas() -> None:
    sys.meta_path.insert(0, _WithoutPandas())


def allow_pandas() -> None:
    """For a library that needs it."""
    sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, _WithoutPandas)]
