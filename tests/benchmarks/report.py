"""The size of a large study's report, and how soon it can be used in a browser."""

import shutil
import statistics
import tempfile
import time

import pandas as pd

import proteonb as pn
from tests.benchmarks.measure import print_machine, verdict
from tests.browsing import assert_all_charts_drawn, launch, offline_page


def large_study():
    """10,000 proteins in 200 samples, with annotations as long as real ones."""
    ds = pn.datasets.simulate(n_proteins=10_000, replicates=50, groups=list("ABCD"), n_batches=5).dataset
    features = pd.DataFrame(
        {
            "gene": [f"GENE{row}" for row in range(ds.shape[0])],
            "description": [f"Serine/threonine-protein kinase regulatory subunit {name}" for name in ds.ids],
        },
        ds.ids,
    )
    return pn.Dataset.from_frame(ds.to_df(), ds.samples, features=features)


def time_opening(browser, address):
    """Give the seconds until each stage, and the CPU seconds of the page's main thread until then."""
    with offline_page(browser, 1366, 768) as page:
        session, times = page.context.new_cdp_session(page), {}
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def reached(stage):
            elapsed = time.perf_counter() - start
            metrics = {
                each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]
            }
            times[stage] = elapsed, metrics["TaskDuration"]

        start = time.perf_counter()
        page.goto(address)
        page.wait_for_selector(".rows td")
        reached("The first screen and the table")
        page.evaluate("document.querySelector('.chart').scrollIntoView()")
        page.wait_for_function("document.querySelector('.chart').vegaView")
        reached("The first volcano")
        assert_all_charts_drawn(page)
        reached("Every chart")
        return times


def main():
    print_machine()
    result = pn.analyze(large_study())
    with tempfile.TemporaryDirectory() as folder, launch(shutil.which("chromium")) as browser:
        start = time.perf_counter()
        report = result.report(folder, progress=False)
        print(f"{result.dataset.shape}, 3 comparisons: written in {time.perf_counter() - start:.0f} s")
        verdict("report.html", report.html.stat().st_size / 1e6, under=25, unit=" MB")
        times = [time_opening(browser, report.html.as_uri()) for _ in range(3)]
    for stage in times[0]:
        wall, cpu = (statistics.median(run[stage][at] for run in times) for at in (0, 1))
        print(f"{stage}: {wall:.1f} s ({cpu:.1f} s of CPU in the page)")
        if stage == "The first volcano":
            verdict("Open", wall, under=3, unit=" s")


if __name__ == "__main__":
    main()
