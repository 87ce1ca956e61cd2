"""Voilà on loopback, for tests that drive widgets in a browser."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import nbformat


def write_notebook(path, *cells):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, path)
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def private_settings(folder):
    """An environment in which Jupyter neither reads nor changes the user's settings."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = os.environ | {name: str(folder / f".{name.lower()}") for name in names}
    return env | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"}


@contextmanager
def running(command, port, folder):
    """Run a server with Jupyter settings of its own until the block ends."""
    env = private_settings(folder)
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command, cwd=folder, env=env, stdout=output, stderr=output, start_new_session=True
        )
    try:
        deadline = time.monotonic() + 120
        while True:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
                break
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@contextmanager
def voila(folder, *cells, theme="light"):
    """Serve a notebook of these cells through Voilà, and yield its address."""
    notebook, port, token = write_notebook(folder / "app.ipynb", *cells), free_port(), secrets.token_hex(8)
    options = [f"--port={port}", "--Voila.ip=127.0.0.1", f"--token={token}", f"--theme={theme}"]
    command = [
        sys.executable,
        "-m",
        "voila",
        str(notebook),
        "--no-browser",
        "--show_tracebacks=True",
        *options,
    ]
    with running(command, port, folder):
        yield f"http://127.0.0.1:{port}/?token={token}"
