"""Commands that start from a process which has imported everything, for the hundreds of examples in the manual.

`warm.py SOCKET` serves until its standard input ends. Each command is still a process with its own pipes, folder and
variables. Other tests start every command in the usual way.
"""

import atexit
import gc
import json
import os
import pkgutil
import runpy
import select
import socket
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

LAUNCHER = """#!{python} -IS
import json, os, socket, sys
with socket.socket(socket.AF_UNIX) as link:
    link.connect({address!r})
    socket.send_fds(link, [b"."], [0, 1, 2])
    link.sendall(json.dumps([sys.argv, os.getcwd(), dict(os.environ)]).encode() + b"\\n")
    sys.exit(link.recv(1)[0])
"""


def become_the_command(link):
    for number, given in enumerate(socket.recv_fds(link, 1, 3)[1]):
        os.dup2(given, number)
        os.close(given)
    argv, folder, variables = json.loads(link.makefile().readline())
    if child := os.fork():
        link.send(bytes([os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) % 256]))
        os._exit(0)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.stdin, sys.stdout, sys.stderr = (open(n, "w" if n else "r", closefd=False) for n in range(3))  # noqa: SIM115
    sys.argv = [str(Path(sys.executable).with_name(Path(argv[0]).name)), *argv[1:]]
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as end:
        # An orderly end, like the collector, would touch and so copy every page that it shares with the server.
        atexit._run_exitfuncs()
        with suppress(OSError, ValueError):
            sys.stderr.flush()
            sys.stdout.flush()
        os._exit(end.code or 0)


def serve(address):
    import flextools

    for module in pkgutil.walk_packages(flextools.__path__, "flextools."):
        if module.name not in ("flextools.__main__", "flextools.cli.api"):
            import_module(module.name)
    assert "pandas" not in sys.modules
    gc.freeze()
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        print(flush=True)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            link = listener.accept()[0]
            if not os.fork():
                become_the_command(link)
                return
            link.close()


if __name__ == "__main__":
    serve(sys.argv[1])
