import os

from flextools.cli.run import Run
from flextools.errors import UsageError, listed, shown, suggestion
from flextools.runners._examples import FILES, NEEDS

_NOTICE = "SYNTHETIC.txt"


def main(run: Run) -> None:
    name, folder = run.arguments["name"], run.arguments["dir"] or "."
    lines = [f"{command}: {listed(files)}" for command, files in NEEDS.items()]
    if name is not None:
        if name not in (*NEEDS, "all"):
            raise UsageError(
                f"There is no example {shown(name)}.{suggestion(name, NEEDS) or f' Try {listed(NEEDS, 30)} or all.'}"
            )
        files = list(FILES) if name == "all" else NEEDS[name]
        notice = (
            "Files of these names from `flextools example` are synthetic. "
            "They describe no real market, place or home.\n\n"
        )
        notice += "".join(f"{file}: {about}\n" for file, (about, _) in FILES.items())
        contents = {file: FILES[file][1]() for file in files} | {_NOTICE: notice.encode()}
        os.makedirs(folder, exist_ok=True)
        for file, content in contents.items():
            path = os.path.normpath(os.path.join(folder, file))
            if file != _NOTICE and not run.settings["force"] and _holds_other(path, content):
                raise UsageError(
                    f"{path} exists and is not the example. Give another folder, or --force to replace it."
                )
            run.outputs.file(path).write(content)
        lines = [f"{os.path.normpath(os.path.join(folder, file))}: synthetic {FILES[file][0]}" for file in files]
    if name is None or not run.settings["quiet"]:
        run.outputs.file("-").write("".join(f"{line}\n" for line in lines).encode())


def _holds_other(path: str, content: bytes) -> bool:
    if not os.path.exists(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(content) + 1) != content
