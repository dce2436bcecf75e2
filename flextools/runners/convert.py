from flextools.cli.run import Run
from flextools.runners._tables import emit_table


def main(run: Run) -> None:
    frame = run.reader.read_all(run.inputs, needs_time=run.reader.options.about_time)
    run.reader.check_all_used()
    emit_table(run, frame)
