"""Running the command line, in this process and in one that can be interrupted."""

import os
import signal
import subprocess
import sys
import time

import nbformat
import psutil
from click.testing import CliRunner

import proteonb as pn
from proteonb.cli import main


def cli(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def save(ds, folder):
    folder.mkdir(exist_ok=True)
    pn.write(ds, folder / "table.csv")
    ds.samples.to_csv(folder / "samples.csv")
    return folder / "table.csv", "--samples", folder / "samples.csv"


def template(path, *cells):
    cells = [nbformat.v4.new_code_cell(source) for source in ("table = None", *cells)]
    cells[0].metadata["tags"] = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


def stalling_template(folder):
    """A notebook that notes its kernel's process id, and then waits."""
    note = f"pathlib.Path({str(folder / 'kernel.pid')!r}).write_text(str(os.getpid()))"
    return template(folder / "stall.ipynb", f"import os, pathlib, time; {note}; time.sleep(300)")


def interrupted(arguments, folder, interrupt):
    """Signal a command once its kernel stalls, and check that both end, without a traceback."""
    mark, command = folder / "kernel.pid", [sys.executable, "-m", "proteonb", *map(str, arguments)]

    def heed_ctrl_c():  # A test run in the background inherits it as ignored.
        signal.signal(interrupt, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as process:
        while not (mark.exists() and mark.read_text()):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.1)
        kernel = psutil.Process(int(mark.read_text()))
        os.kill(process.pid, interrupt)
        try:
            errors = process.communicate(timeout=40)[1]
        finally:
            process.kill()
    assert process.returncode != 0 and "Traceback" not in errors, errors
    assert not kernel.is_running() or kernel.status() == psutil.STATUS_ZOMBIE
