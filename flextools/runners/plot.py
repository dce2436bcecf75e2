import os
from importlib.util import find_spec

from flextools.cli.run import Run
from flextools.errors import FlextoolsError, UsageError
from flextools.tables.gaps import warn_of_gaps


def main(run: Run) -> None:
    path = run.settings["output"] or ""
    format = os.path.splitext(path)[1].lower().lstrip(".")
    if format not in ("png", "svg"):
        raise UsageError("Name the picture with -o FILE.png or -o FILE.svg.")
    if run.settings["x"]:
        run.settings.refuse(["kind"], "--x draws lines. Drop one")
    else:
        run.settings.refuse(["by"], "it tells apart the lines of --x. Give that too")
    if find_spec("matplotlib") is None:
        raise FlextoolsError("Plots need matplotlib. Install it with `pip install matplotlib`, or the extra `plot`.")
    from flextools.report.plots import Choice, picture

    destination = run.outputs.file(path)
    frame = run.reader.read(run.input, needs_time=run.reader.options.about_time or run.settings["kind"] == "map")
    run.reader.check_all_used()
    if not (frame.timed and run.settings["kind"] in ("auto", "series")):  # there, gaps show as breaks
        warn_of_gaps(frame, run.note)
    title = run.settings["title"] or ("" if run.input == "-" else os.path.basename(run.input))
    destination.write(picture(frame, run.settings.build(Choice), title, format, run.note))
