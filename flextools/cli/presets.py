"""The presets that ship with each command: `presets/COMMAND/NAME.toml`, whose first line says what it is."""

import os

_FOLDER = os.path.join(os.path.dirname(os.path.dirname(os.path.abspath(__file__))), "presets")


def preset_names(command: str) -> list[str]:
    folder = os.path.join(_FOLDER, command)
    files = os.listdir(folder) if os.path.isdir(folder) else []
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def preset_path(command: str, name: str) -> str:
    return os.path.join(_FOLDER, command, f"{name}.toml")


def preset_help(command: str) -> dict[str, str]:
    """What each preset is, and all that it sets."""
    found = {}
    for name in preset_names(command):
        with open(preset_path(command, name), encoding="utf-8") as file:
            lines = file.read().splitlines()
        settings = [
            line.replace(" = ", "=").replace('"', "")
            for line in lines[lines.index(f"[{command}]") + 1 :]
            if " = " in line
        ]
        found[name] = f"{lines[0].lstrip('# ')} Sets {', '.join(settings)}."
    return found
