"""A declaration as a click command, and its process from start to exit."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn

import click

from flextools import __version__
from flextools.cli.declare import Command
from flextools.cli.describe import Section, describe, input_sections, option_sections
from flextools.cli.failures import say
from flextools.cli.options import Option
from flextools.core.pandas_on_demand import hide_pandas

HELP_SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 110}


class QuietCommand(click.Command):
    """Click would answer a closed pipe, as in `--help | head`, with status 1."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except BrokenPipeError:
            _drop_standard_output()
            ctx.exit()


def _drop_standard_output() -> None:
    """Python flushes it once more at exit, which would fail again, and loudly."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _DeclaredCommand(QuietCommand):
    declared: Command

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        command = self.declared
        formatter.write(f"Usage: {command.usage}\n\n")
        with formatter.indentation():
            formatter.write_text(f"{command.summary}\n\n{command.description}")
        with formatter.section("Examples"):
            for example in command.examples:
                formatter.write(f"  # {example.help}\n" + "".join(f"  {line}\n" for line in example.shell.splitlines()))
        views = [Section("Views", [(view.name, view.help) for view in command.views])] if command.views else []
        if tables := [(table.name, ", ".join(c.name for c in table.columns)) for table in command.side_tables]:
            views.insert(0, Section("Further tables, and their columns", tables))
        for section in input_sections(command) + views + option_sections(command):
            with formatter.section(section.title):
                formatter.write_dl(section.entries, col_max=32)
        formatter.write(f"\n`man {command.title.replace(' ', '-')}` has more, and so has --describe.\n")


def printing_option(name: str, text: Callable[[], str]) -> click.Option:
    """An option that prints something and ends the run."""

    def show(context: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted and not context.resilient_parsing:
            click.echo(text())
            context.exit()

    return click.Option([name], is_flag=True, is_eager=True, expose_value=False, callback=show)


def _click_option(option: Option[Any]) -> click.Option:
    """Click only collects the text. Values are parsed later, in the same way as those of variables and files."""
    short = [option.short] if option.short else []
    if option.is_flag:
        return click.Option([f"--{option.name}/--no-{option.name}", *short, option.key], default=None, help=option.help)
    return click.Option(
        [*(f"--{name}" for name in option.names), *short, option.key],
        type=click.Path(readable=False, allow_dash=True) if option.kind.is_path else click.STRING,
        multiple=option.repeats,
        help=option.help,
        shell_complete=(lambda _c, _p, start: [c for c in option.kind.choices if c.startswith(start)])
        if option.kind.choices
        else None,
    )


def click_command(command: Command) -> click.Command:
    def callback(**given: Any) -> None:
        from flextools.cli.run import execute

        execute(command, given)

    def as_json() -> str:
        import json

        return json.dumps(describe(command), indent=2)

    arguments = [
        click.Argument(
            [a.name],
            type=click.Path(readable=False, allow_dash=True),
            required=a.count == "one",
            nargs=-1 if a.count == "any" else 1,
        )
        for a in command.arguments
    ]
    extras = [printing_option("--describe", as_json), printing_option("--version", lambda: f"flextools {__version__}")]
    built = _DeclaredCommand(
        command.name,
        context_settings=HELP_SETTINGS,
        callback=callback,
        params=[*arguments, *map(_click_option, command.options), *extras],
        short_help=command.summary,
    )
    built.declared = command
    return built


def _stop(number: int, _: FrameType | None) -> NoReturn:
    # A signal to a whole group comes twice to a child whose parent passes it on, and must not cut the tidying short.
    if number != signal.SIGINT:
        signal.signal(number, lambda *_: None)
    raise SystemExit(128 + number)  # unwinds, so that drafts of files are removed


def run_to_exit(command: click.Command, title: str) -> NoReturn:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:
            signal.signal(getattr(signal, name), _stop)
    # The idle threads of NumPy's BLAS cost start-up time, and nothing here multiplies large matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    hide_pandas()
    try:
        status = command.main(prog_name=title, standalone_mode=False)
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else title
        say(path, "error", f"{error.format_message()} See `{path} --help`.")
        sys.exit(2)
    except OSError as error:  # of the help or the like, as a run reports its own
        _drop_standard_output()
        say(title, "error", f"standard output: cannot be written: {error.strerror}. Check the free space.")
        sys.exit(1)
    gc.freeze()  # or the last collection would walk every module, for a tenth of a short run
    sys.exit(status or 0)
