"""From picking a normalization in the Explorer to the repainted chart, on 10,000 × 24.

Run: python -m tests.benchmarks.live
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from proteonb_widgets._explorer.words import method_label

import proteonb as pn
from tests.benchmarks.measure import print_machine, verdict
from tests.browsing import launch, offline_page
from tests.widgets.driving import chart, open_tab, press, served

DIRECT = ("median", "mean", "mad", "tic", "pqn", "linear_baseline", "quantile", "tmm", "mode")
ROUNDS = 3
# Measured inside the page, up to the frame after Vega has drawn.
REPAINT = """async ([root, label]) => {
    const menu = document.querySelector(".pn-step-normalize select");
    const watched = {attributeFilter: ["data-paints"]};
    const painted = new Promise(done => new MutationObserver(done).observe(root, watched));
    const start = performance.now();
    menu.value = label;
    menu.dispatchEvent(new Event("change", {bubbles: true}));
    await painted;
    await new Promise(requestAnimationFrame);
    return (performance.now() - start) / 1000;
}"""


def in_python(ds, view):
    panel = pn.widgets.ProcessPanel(ds)
    panel._view.value, times = view, {}
    for method in DIRECT * ROUNDS:
        panel.wait()
        start = time.perf_counter()
        panel._steps["normalize"]._menu.value = method
        panel.wait()
        times.setdefault(method, []).append(time.perf_counter() - start)
    return {method: statistics.median(each) for method, each in times.items()}


def main():
    print_machine()
    ds = pn.datasets.simulate(n_proteins=10_000, replicates=12).dataset
    views = ("Distributions", "Densities", "MA", "Missing values", "PCA")
    for view in views:
        times = in_python(ds, view)
        slowest = max(times, key=times.get)
        print(f"{view}: median {statistics.median(times.values()):.3f} s in Python")
        verdict(f"  slowest direct method ({slowest})", times[slowest], under=0.15, unit=" s")
    labels = [method_label(pn.methods.get("normalize", method)) for method in DIRECT]
    with tempfile.TemporaryDirectory() as folder, launch(shutil.which("chromium")) as browser:
        ds.write(Path(folder) / "study.h5ad")
        with served(Path(folder), "app", "study.h5ad") as address, offline_page(browser) as page:
            page.goto(address)
            open_tab(page, "Methods")
            for view in views:
                press(page, view)
                page.wait_for_timeout(2000)
                after = chart(page, "After").element_handle()
                times = [page.evaluate(REPAINT, [after, label]) for label in labels * ROUNDS]
                verdict(
                    f"{view}: to the repainted chart, median", statistics.median(times), under=0.15, unit=" s"
                )


if __name__ == "__main__":
    main()
