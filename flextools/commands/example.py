from flextools.cli import kinds
from flextools.cli.declare import Argument, Command, Example, Group, Option

COMMAND = Command(
    name="example",
    is_tool=True,
    reads_tables=False,
    summary="Write small inputs to try a command on.",
    description=(
        "The files are synthetic: they have the shape of real ones, and their numbers describe no real market or home. "
        "Every example in the manual runs on them."
    ),
    arguments=(
        Argument("name", "A command's name, hydro for a system's folder, or all. Without it, lists the examples."),
        Argument("dir", "Folder to write to. Without it, the current one."),
    ),
    groups=(Group("Files", (Option("force", kinds.FLAG, "Replace files of the same name that differ."),)),),
    examples=(Example("Inputs for dr-simulate, in a new folder", "flextools example dr-simulate demo"),),
)
