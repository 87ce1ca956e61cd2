"""Opening the notebooks in JupyterLab, and the Explorer in Voilà."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat

from proteonb._core.files import atomic_path, write_text
from proteonb._core.messages import import_extra
from proteonb.errors import ProteonbError
from proteonb.report._notebooks import KERNEL_COMMAND, notebooks_folder

QUICK_START = "01_quick_start.ipynb"
# Voilà's own page fetches an icon font from a CDN, which the Explorer does not use.
# The Explorer fills the window.
_OFFLINE_PAGE = """{%- extends "voila/templates/lab/index.html.j2" -%}
{%- block notebook_css -%}
{{ super() | replace('rel="stylesheet" href="https://' | safe, 'data-unused="' | safe) | safe }}
<style>
body { --pn-height: 100vh; --pn-frame: none; }
body.jp-Notebook, #rendered_cells, .jp-Cell, .jp-OutputArea-child,
.jp-OutputArea-output, .jp-Cell-outputWrapper {
  margin: 0 !important; padding: 0 !important; border: 0 !important;
}
</style>
{%- endblock notebook_css -%}
"""


def copy_notebooks(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the shipped notebooks that the folder lacks. Give the names of those copied, and of the others."""
    copied: list[str] = []
    kept: list[str] = []
    for source in sorted(notebooks_folder().glob("*.ipynb")):
        if os.path.lexists(folder / source.name):
            kept.append(source.name)
            continue
        with atomic_path(folder / source.name) as draft:
            draft.write_bytes(source.read_bytes())
        copied.append(source.name)
    return copied, kept


def serve_lab(folder: Path, *, ip: str, port: int | None, no_browser: bool) -> int:
    """Run JupyterLab in a folder until it is stopped, and give its exit status."""
    import_extra("jupyterlab", "lab", "proteonb lab")
    with _Server(ip, _free_port(ip, port, 8888), no_browser) as server:
        settings = {
            "IdentityProvider": {"token": server.token},
            "ServerApp": {"root_dir": str(folder.absolute()), "allow_root": True, "port_retries": 0},
            # Nothing here needs the network, so JupyterLab is not to ask it for news or extensions either.
            "LabApp": {
                "news_url": None,
                "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
                "extension_manager": "readonly",
            },
        }
        config = server.write("lab.json", json.dumps(settings))
        return server.run("jupyterlab", [f"--config={config}", f"--ip={ip}"], f"lab/tree/{QUICK_START}")


def serve_app(
    table: Path | None, samples: Path | None, theme: str, *, ip: str, port: int | None, no_browser: bool
) -> int:
    """Run the Explorer in Voilà until it is stopped, and give its exit status."""
    import_extra("voila", "lab", "proteonb app")
    lines = [
        "import os",
        "import proteonb as pn",
        f"os.chdir({str(Path.cwd())!r})",
        "explorer = pn.widgets.Explorer(autosave='proteonb-uploads/autosave')",
    ]
    if table:
        lines.append(f"explorer.load({str(table)!r}, {samples and str(samples)!r})")
        # An update sent while Voilà builds the page can be lost, such as the count of warnings.
        lines.append("explorer.wait()")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("\n".join([*lines, "explorer"]))])
    notebook.metadata.update(
        title="proteonb", kernelspec={"name": "python3", "display_name": "Python 3", "language": "python"}
    )
    with _Server(ip, _free_port(ip, port, 8866), no_browser) as server:
        path = server.write("app/proteonb.ipynb", nbformat.writes(notebook))
        server.write("voila/templates/proteonb/conf.json", json.dumps({"base_template": "lab"}))
        server.write("voila/templates/proteonb/index.html.j2", _OFFLINE_PAGE)
        # Voilà reads its settings from its working directory. Closed tabs give their kernels back.
        settings = {"Voila": {"token": server.token}, "MappingKernelManager": {"cull_idle_timeout": 3600}}
        server.write("voila.json", json.dumps(settings))
        arguments = [
            str(path),
            f"--Voila.ip={ip}",
            "--Voila.port_retries=0",
            f"--theme={theme}",
            "--template=proteonb",
        ]
        return server.run("voila", arguments, "")


def _free_port(ip: str, asked: int | None, usual: int) -> int:
    for port in [asked] if asked else range(usual, usual + 100):
        with (
            suppress(OSError),
            socket.create_server((ip, port), family=socket.AF_INET6 if ":" in ip else socket.AF_INET),
        ):
            return port
    raise ProteonbError(
        f"Cannot listen on {ip} at port {asked or usual}. Check --ip, or give another --port."
    )


class _Server:
    """A Jupyter server's private folder. Its token goes there, as other users can see flags."""

    def __init__(self, ip: str, port: int, no_browser: bool) -> None:
        self._ip, self._port, self._no_browser = ip, port, no_browser
        self.token = secrets.token_hex(24)

    def __enter__(self) -> _Server:
        self._folder = Path(tempfile.mkdtemp(prefix="proteonb-"))
        # Found before any stale "python3" kernel, which could lack proteonb.
        kernel = {"argv": KERNEL_COMMAND, "display_name": "Python 3", "language": "python"}
        self.write("kernels/python3/kernel.json", json.dumps(kernel))
        return self

    def __exit__(self, *_: Any) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def write(self, name: str, text: str) -> Path:
        write_text(self._folder / name, text)
        return self._folder / name

    def run(self, module: str, arguments: list[str], page: str) -> int:
        search_path = os.pathsep.join(filter(None, [str(self._folder), os.environ.get("JUPYTER_PATH")]))
        command = [sys.executable, "-m", module, *arguments, f"--port={self._port}", "--no-browser"]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._ip, self._ip)
        address = f"http://{f'[{host}]' if ':' in host else host}:{self._port}/{page}?token={self.token}"
        # In a session of its own the server does not get the terminal's Ctrl-C, and so asks no question.
        with subprocess.Popen(
            command, cwd=self._folder, env=os.environ | {"JUPYTER_PATH": search_path}, start_new_session=True
        ) as process:
            try:
                if self._is_up(process, host):
                    self._announce(address)
                return process.wait()
            except KeyboardInterrupt:
                return 0
            finally:
                process.terminate()

    def _is_up(self, process: subprocess.Popen[bytes], host: str) -> bool:
        while process.poll() is None:
            with suppress(OSError), socket.create_connection((host, self._port), timeout=1):
                return True
            time.sleep(0.1)
        return False

    def _announce(self, address: str) -> None:
        print(f"Open {address}\nPress Ctrl-C to stop.", flush=True)
        if not self._no_browser:
            # Through a private file, as the browser's command line would show the token.
            page = self.write("open.html", f'<meta http-equiv="refresh" content="0;url={address}">')
            webbrowser.open(page.as_uri())
