"""Commands that value flexible electricity demand and its effect on the grid."""

__version__ = "0.1.0"

_ERRORS = "FlextoolsError", "UsageError", "DataError", "Infeasible", "FlextoolsWarning"


def __getattr__(name: str) -> object:
    """The functions and exceptions, which load on first use so that the commands start quickly."""
    if name in _ERRORS:
        from flextools import errors

        return getattr(errors, name)
    if name.startswith("_") or name not in __dir__():
        raise AttributeError(f"module 'flextools' has no attribute {name!r}")
    from flextools.api import function_of
    from flextools.cli.registry import load_command

    return globals().setdefault(name, function_of(load_command(name)))


def __dir__() -> list[str]:
    # Not the registry's list: every `from flextools import MODULE` comes here, also while the registry is loading.
    import os

    modules = [file.removesuffix(".py") for file in os.listdir(os.path.join(__path__[0], "commands"))]
    return sorted({*_ERRORS, *(name for name in modules if name.isidentifier() and name[0] != "_")} - {"completion"})
