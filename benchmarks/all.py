"""Run every benchmark beside its peer, and list the goals that were missed.

Usage: all.py [NAME...]. The peers pin other versions, so each is installed into a folder of its own in .peers, once.
"""

import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
PEERS = {
    "demand_response": (),
    "baselines": (),
    "reading": (),
    "buildings": ("darkgreybox",),
    "heating": ("emhass",),
    "tariffs": (),
    "plans": ("energypylinear",),
    "cars": ("acnportal", "setuptools<80"),
    "grid": ("pandapower", "numba", "power-grid-model"),
    "balancing": (),
    "hydro": ("pypsa", "highspy"),
    "portfolio": (),
}
ALSO_THOSE_OF = {"plans": ("hydro", "heating")}


def peer_python(name: str) -> Path:
    folder = HERE.parent / ".peers" / name
    python, stamp, wanted = folder / "bin/python", folder / "installed", " ".join(PEERS[name])
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing {wanted}.", file=sys.stderr)
        venv.create(folder, clear=True, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS[name]], check=True)
        stamp.write_text(wanted)
    return python


def shortfalls(name: str) -> list[str]:
    print(f"\n## {name}\n", flush=True)
    try:
        peers = [str(peer_python(each)) for each in (*ALSO_THOSE_OF.get(name, ()), name) if PEERS[each]]
        argv = [sys.executable, str(HERE / f"{name}.py"), *peers]
        printed = subprocess.run(argv, stdout=subprocess.PIPE, text=True, check=True).stdout
    except subprocess.CalledProcessError:
        return [f"{name} did not finish"]
    print(printed, end="", flush=True)
    return [f"{name}: {line.split('|')[1].strip()}" for line in printed.splitlines() if "MISSED" in line]


def main() -> None:
    names = sys.argv[1:] or list(PEERS)
    if set(names) - set(PEERS):
        sys.exit(f"{__doc__}\nThe names are {', '.join(PEERS)}.")
    if missed := [each for name in names for each in shortfalls(name)]:
        sys.exit("\nMissed:\n" + "\n".join(missed))
    print("\nEvery goal was met.")


if __name__ == "__main__":
    main()
