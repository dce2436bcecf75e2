"""Every module in `flextools.commands` declares one command."""

import importlib
import pkgutil

import flextools.commands
from flextools.cli.declare import Command


def command_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(flextools.commands.__path__))


def load_command(name: str) -> Command:
    command: Command = importlib.import_module(f"flextools.commands.{name.replace('-', '_')}").COMMAND
    return command


def all_commands() -> list[Command]:
    """The models first, then the tools."""
    return sorted(map(load_command, command_names()), key=lambda command: command.is_tool)
