"""What a command says about itself. Its help, man page, reference page, --describe and input checks follow from this.

Declarations import nothing heavy, which keeps --help quick. The work is in a module of the command's name beside them,
which is imported only to run.
"""

import os
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from flextools.cli import kinds
from flextools.cli.common_options import GeneralOptions, InputOptions, OutputOptions
from flextools.cli.options import Option, Options
from flextools.core.units import unit_of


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
    on_demand: bool = False
    """Only some options need it, and `Inputs.on_demand` reads it then. Until then, its gaps do no harm."""
    blank_means: float = float("nan")
    """For a figure of a scenario, such as the infinite time of a payback that never comes."""

    @property
    def unit(self) -> str:
        unit = unit_of(self.name)
        return self.stated_unit or (unit.label if unit else "")


def optional(name: str, help: str) -> Column:
    return Column(name, help, optional=True)


def on_demand(name: str, help: str) -> Column:
    return Column(name, help, optional=True, on_demand=True)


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
    takes: type[Options]
    """Its own options."""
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
    rewrites_input: str | None = None
    """The view that is its input again in another form, and so may replace it."""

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
    def package(self) -> str:
        return self.takes.__module__.partition(".commands")[0]

    @cached_property
    def presets(self) -> dict[str, str]:
        """The path of each: `presets/COMMAND/NAME.toml` in its subject."""
        folder = os.path.join(sys.modules[self.package].__path__[0], "presets", self.name)
        files = os.listdir(folder) if os.path.isdir(folder) else []
        names = sorted(file.removesuffix(".toml") for file in files if file.endswith(".toml"))
        return {name: os.path.join(folder, f"{name}.toml") for name in names}

    @cached_property
    def groups(self) -> dict[str, list[Option[Any]]]:
        """Its own options and the common ones that apply to it, by their headings."""
        groups: dict[str, list[Option[Any]]] = {}
        for heading, option in self.takes.declared():
            groups.setdefault(heading, []).append(option)
        for common in [InputOptions] * self.reads_tables + [OutputOptions] * bool(self.views) + [GeneralOptions]:
            groups[common.heading] = [own for own in map(self._adapted, common.all_options()) if own]
        return groups

    def _adapted(self, option: Option[Any]) -> Option[Any] | None:
        if option is OutputOptions.view:
            views = replace(kinds.choice(*(view.name for view in self.views)), metavar="NAME")
            help = f"Table to write: {', '.join(views.choices)}."
            return replace(option, kind=views, help=help, default=self.views[0].name)
        if option is GeneralOptions.preset:
            return replace(option, kind=kinds.choice(*self.presets)) if self.presets else None
        return None if option is GeneralOptions.jobs and not self.reads_tables else option

    @property
    def options(self) -> list[Option[Any]]:
        return [option for options in self.groups.values() for option in options]

    def view(self, name: str) -> View:
        return next(view for view in self.views if view.name == name)
