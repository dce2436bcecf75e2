from flextools.cli.declare import Argument, Command, Example

COMMAND = Command(
    name="completion",
    is_tool=True,
    reads_tables=False,
    summary="Print the script that completes commands, options and their values in a shell.",
    description=(
        "Save it once, and load it from the shell's start-up file: `source FILE` in ~/.bashrc, or in ~/.zshrc after "
        "compinit. For fish, save it as ~/.config/fish/conf.d/flextools.fish. It needs bash 4.4 or later."
    ),
    arguments=(Argument("shell", "bash, zsh or fish.", "one"),),
    groups=(),
    examples=(Example("For bash", "flextools completion bash > completion.bash\nsource completion.bash"),),
)
