from flextools.cli.run import Run
from flextools.runners._tables import emit_overview
from flextools.tables.gaps import warn_of_gaps


def main(run: Run) -> None:
    frame = run.reader.read(run.input, needs_time=run.reader.options.about_time)
    run.reader.check_all_used()
    warn_of_gaps(frame, run.note)
    emit_overview(run, frame, run.settings["by"])
