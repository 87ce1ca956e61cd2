"""Quantification from MS1 chromatograms: the BSA runs beside pyOpenMS, and 30,000 simulated ions.

Run: python -m tests.benchmarks.xic [--peer-python PYTHON_WITH_PYOPENMS]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import proteonb as pn
from tests.benchmarks.measure import in_fresh_process, print_machine, seconds, verdict
from tests.support import SHARED_DATA


def peer(python, folder):
    with tempfile.TemporaryDirectory() as scratch:
        answer = Path(scratch) / "answer.json"
        script = Path(__file__).with_name("xic_peer.py")
        done = subprocess.run([python, "-P", script, folder, answer], capture_output=True, text=True)
        if done.returncode:
            print(f"The peer did not run; pass --peer-python. {done.stderr.strip().splitlines()[-1:]}")
            return None
        return json.loads(answer.read_text())


def bsa(python):
    folder = SHARED_DATA / "ms1"
    runs = [pn.xic.read_run(path) for path in sorted(folder.glob("BSA?.mzML.gz"))]
    matches = pn.xic.read_identifications(sorted(folder.glob("*.idXML")))
    ours = seconds(lambda: pn.xic.quantify(runs, matches))
    values = int(pn.xic.quantify(runs, matches).ions.observed.sum())
    print(f"Three BSA runs, after reading: {ours:.3f} s for {values} values, transfers and decoys included")
    if theirs := peer(python, folder):
        print(f"pyOpenMS {theirs['version']}: {theirs['seconds']:.3f} s for {theirs['features']} features")
        verdict("Time relative to FeatureFinderIdentification", ours / theirs["seconds"], under=1)


def simulate(folder):
    options = {"replicates": 1, "groups": ["A"], "identified": 1, "absent": 0}
    study = pn.datasets.simulate_runs(n_ions=30_000, n_scans=5000, **options)
    return repr(study.runs[0]), *study.write(folder)


def quantify_file(paths, matches):
    start = time.process_time()
    return int(pn.xic.quantify(paths, matches).runs["quantified"].sum()), time.process_time() - start


def large():
    with tempfile.TemporaryDirectory() as folder:
        (run, paths, matches), _, _ = in_fresh_process(simulate, folder)
        (found, cpu), wall, gigabytes = in_fresh_process(quantify_file, paths, matches)
    print(f"{run}: {found:,} of 30,000 ions quantified, CPU time {cpu:.1f} s")
    verdict("Time, with imports and reading the mzML", wall, under=20, unit=" s")
    verdict("Peak memory", gigabytes, under=2, unit=" GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter that has pyopenms")
    python = parser.parse_args().peer_python
    print_machine()
    bsa(python)
    large()
