"""What a command says about itself. Its help, man page, reference page, --describe and input checks follow from this.

Declarations import nothing heavy, which keeps --help quick. The work is in `flextools.runners`, in a module of the same
name, which is imported only to run.
"""

from dataclasses import dataclass
from typing import Literal, NoReturn

from flextools.cli.kinds import FLAG, Kind
from flextools.units import unit_of


@dataclass(frozen=True)
class Option:
    name: str
    kind: Kind
    help: str
    default: str | None = None
    """As a user would type it."""
    short: str | None = None
    repeats: bool = False
    money: bool = False
    """Whether it is in the currency of the prices."""
    aliases: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.aliases

    @property
    def key(self) -> str:
        return self.name.replace("-", "_")

    @property
    def is_flag(self) -> bool:
        return self.kind is FLAG

    @property
    def usage(self) -> str:
        return f"{self.short + ', ' if self.short else ''}--{self.name} {self.kind.metavar}".strip()

    @property
    def explanation(self) -> str:
        return (
            self.help
            + (" May be repeated." if self.repeats else "")
            + "".join(f" Also --{alias}." for alias in self.aliases)
            + (f" Default: {self.default}." if self.default else "")
        )


@dataclass(frozen=True)
class Group:
    title: str
    options: tuple[Option, ...]


@dataclass(frozen=True)
class Column:
    """A column, or a metric of a summary. `eur` in its name stands for the currency of the prices."""

    name: str
    help: str
    stated_unit: str = ""
    """For a name that does not end in its unit."""
    optional: bool = False
    gaps_allowed: bool = False
    """It holds readings, and the model handles gaps in them. --fill leaves it alone, and --step samples it."""

    @property
    def unit(self) -> str:
        unit = unit_of(self.name)
        return self.stated_unit or (unit.label if unit else "")


def optional(name: str, help: str) -> Column:
    return Column(name, help, optional=True)


@dataclass(frozen=True)
class View:
    name: str
    help: str
    columns: tuple[Column, ...] = ()
    metrics: tuple[Column, ...] = ()


@dataclass(frozen=True)
class Example:
    help: str
    shell: str


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    count: Literal["one", "optional", "any"] = "optional"

    @property
    def usage(self) -> str:
        return {"one": "{}", "optional": "[{}]", "any": "[{}...]"}[self.count].format(self.name.upper())


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    description: str
    arguments: tuple[Argument, ...]
    groups: tuple[Group, ...]
    examples: tuple[Example, ...]
    reads: tuple[Column, ...] = ()
    side_tables: tuple[View, ...] = ()
    """Those that it reads beside its input."""
    views: tuple[View, ...] = ()
    """The first is the default."""
    is_tool: bool = False
    """A tool is no model, and runs only as `flextools NAME`."""
    reads_tables: bool = True
    headline: tuple[str, ...] = ()
    """The metrics that a sweep shows on a terminal."""
    live_view: str | None = None
    """The one that --follow writes."""

    @property
    def title(self) -> str:
        return f"flextools {self.name}" if self.is_tool else self.name

    @property
    def module(self) -> str:
        return self.name.replace("-", "_")

    @property
    def usage(self) -> str:
        return " ".join([self.title, "[OPTIONS]", *(argument.usage for argument in self.arguments)])

    @property
    def all_groups(self) -> tuple[Group, ...]:
        from flextools.cli.common import common_groups

        return self.groups + common_groups(self)

    @property
    def options(self) -> tuple[Option, ...]:
        return tuple(option for group in self.all_groups for option in group.options)

    def view(self, name: str) -> View:
        return next(view for view in self.views if view.name == name)

    def main(self) -> NoReturn:
        from flextools.cli.app import click_command, run_to_exit

        run_to_exit(click_command(self), self.title)
