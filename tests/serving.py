"""JupyterLab and Voilà on loopback, for tests that drive widgets in a browser."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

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


@contextmanager
def running(command, port, folder):
    """Run a server with Jupyter settings of its own until the block ends."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = {**os.environ, **{name: str(folder / f".{name.lower()}") for name in names}}
    env["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), env["PATH"]])  # noqa: PTH120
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


@contextmanager
def jupyterlab(folder, *cells):
    """Serve a notebook of these cells in JupyterLab, and yield its address. See `run_all_cells`."""
    write_notebook(folder / "test.ipynb", *cells)
    port, token = free_port(), secrets.token_hex(8)
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--expose-app-in-browser"),
        *("--ip=127.0.0.1", f"--port={port}", "--port-retries=0", f"--IdentityProvider.token={token}"),
        # Left on, these would make the server itself look things up on the internet.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with running(command, port, folder):
        yield f"http://127.0.0.1:{port}/lab/tree/test.ipynb?token={token}"


def run_all_cells(page):
    """In JupyterLab, wait for the kernel and run the open notebook."""
    page.wait_for_function(
        """() => {
            const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
            return kernel?.connectionStatus === "connected" && kernel.status === "idle";
        }"""
    )
    page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }")
