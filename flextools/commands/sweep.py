from flextools.cli import kinds
from flextools.cli.common import OPENING
from flextools.cli.declare import Argument, Command, Example, Group, Option, View

_RUNS = (
    Option("set", kinds.pair("NAME=VALUES"), "A parameter's values: share=0.5,0.8 or capex=100:500:50.", repeats=True),
    Option("table", kinds.FILE, "A row for each run and a column for each parameter. --set multiplies it."),
    Option("gather", kinds.text("COMMAND"), "Gather this earlier stage's summary too.", repeats=True),
    Option("first", kinds.integer(1), "Do only so many runs, to try the sweep out."),
    Option("shards", kinds.integer(1, 100_000), "Split the scenarios of dr-scenarios into so many jobs.", "1"),
)
_WORKERS = (
    Option("jobs", kinds.integer(1, 1024), "Jobs at a time on this machine. Without it, one for each core."),
    Option("scheduler", kinds.text("ADDRESS"), "Run on this Dask cluster. It needs the extra `cluster`."),
    Option(
        "keep", kinds.FOLDER, "Keep finished jobs here for good. Without it, in the cache until all have succeeded."
    ),
)

COMMAND = Command(
    name="sweep",
    is_tool=True,
    reads_tables=False,
    summary="Run a command or a pipeline over a grid of parameters, and gather the summaries.",
    description=(
        "A parameter takes the place of each {NAME} in the pipeline. With no such place, or only in the name of an "
        "output, it becomes the option --NAME "
        "of the one stage that has it. No shell is involved: the stages are commands of flextools, and a value is "
        "never split or expanded.\n\n"
        "The files that the stages name are sent to the workers, and those that they write are sent back. Finished "
        "jobs are kept, so the same sweep run again resumes. A run that fails is a row with its error, and the sweep "
        "then writes its table and exits with the highest of the runs' statuses. If all fail, it writes no file."
    ),
    arguments=(Argument("pipeline", "In quotes as one argument, or after -- with each | quoted.", "any"),),
    groups=(Group("Runs", _RUNS), Group("Reading --table", OPENING), Group("Workers", _WORKERS)),
    views=(
        View(
            "summary",
            "The parameters, status and error, and the last stage's summary, or its --view. With --gather, "
            "`command` too.",
        ),
        View("runs", "One row for each run: the parameters, status and error, and a column for each metric's value."),
    ),
    examples=(
        Example(
            "The owner's share against the investment",
            "flextools sweep --set share=0.5,1 --set capex=100,200 --view runs \\\n"
            "  'dr-scenarios --preset lv-2017-18 --scenarios 20 | dr-simulate --preset sets-wholesale'",
        ),
    ),
)
