"""Build the checkout's .venv. The stages of a pipeline start together, so one builds while the others wait."""

import fcntl
import subprocess
import sys
import venv
from pathlib import Path


def build(root: Path, extra: str) -> None:
    folder = root / ".venv"
    python = folder / "bin" / "python"
    wanted = (root / "pyproject.toml").read_bytes()
    built_from, built_in = folder / f"built-{extra}.toml", folder / f"built-{extra}.root"
    # An environment holds absolute paths, so it does not survive a move of the checkout.
    usable = python.exists() and (folder / "bin" / "pip").exists()
    usable &= all(stamp.read_text() == f"{root}\n" for stamp in folder.glob("built-*.root"))
    if usable and built_in.exists() and built_from.exists() and built_from.read_bytes() == wanted:
        return
    print(f"flextools: setting up {folder}; this takes a minute, once.", file=sys.stderr)
    if not usable:
        venv.create(folder, clear=True, with_pip=True, symlinks=True)
    install = [str(python), "-m", "pip", "install", "--disable-pip-version-check", "--editable", f".[{extra}]"]
    done = subprocess.run(install, cwd=root, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    if done.returncode:
        sys.exit(f"{done.stdout}\nflextools: error: pip could not install the dependencies; see above.")
    # Pip compiles only what it copies, and PYTHONDONTWRITEBYTECODE would leave every start to do it again.
    subprocess.run([str(python), "-m", "compileall", "-q", "flextools"], cwd=root, check=False)
    for covered in {extra, "plot"}:  # the tools for development include those for plots
        (folder / f"built-{covered}.root").write_text(f"{root}\n")
        (folder / f"built-{covered}.toml").write_bytes(wanted)


def main() -> None:
    root = Path(sys.argv[1])
    try:
        with open(root / ".venv.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            build(root, sys.argv[2])
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"flextools: error: cannot build .venv: {error}. It needs a writable checkout and Python's venv module."
        )


if __name__ == "__main__":
    main()
