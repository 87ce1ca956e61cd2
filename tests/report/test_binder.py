"""Binder's install steps, in a clean environment. They download packages, so only CI runs them."""

import json
import os
import shutil
import subprocess
import sys
import venv

import pytest

from tests.support import ROOT

QUICK_START = """
import resource, papermill
papermill.execute_notebook("notebooks/01_quick_start.ipynb", "out.ipynb", progress_bar=False)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6)
"""


@pytest.mark.install
def test_the_image_builds_warm_opens_the_quick_start_and_fits_in_memory(tmp_path):
    assert (ROOT / "binder" / "runtime.txt").read_text().strip() == "python-{}.{}".format(*sys.version_info)
    home, environment = tmp_path / "home", tmp_path / "env"
    shutil.copytree(ROOT, home, ignore=shutil.ignore_patterns(".*", "__pycache__", "tests"))
    venv.create(environment, with_pip=True)
    env = os.environ | {
        "PATH": f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "XDG_CACHE_HOME": str(home / ".cache"),
        "JUPYTER_CONFIG_DIR": str(home / ".jupyter"),
    }
    subprocess.run(["binder/postBuild"], cwd=home, env=env, check=True)

    compiled = {path.name.partition(".")[0] for path in environment.rglob("proteonb/**/*.nbi")}
    assert {"lowess", "top_lists", "neighbours"} <= compiled
    assert len(list((home / ".cache" / "proteonb").iterdir())) == 2
    (workspace,) = (home / ".jupyter").rglob("default*.jupyterlab-workspace")
    opened = json.loads(workspace.read_text())["data"]["layout-restorer:data"]["main"]["current"]
    assert opened == "notebook:notebooks/01_quick_start.ipynb"
    run = subprocess.run(
        [environment / "bin" / "python", "-I", "-c", QUICK_START],
        cwd=home,
        env=env,
        check=True,
        capture_output=True,
    )
    # The rest of Binder's 2 GB is for the Jupyter server and a second notebook.
    assert 0.1 < float(run.stdout) < 1
