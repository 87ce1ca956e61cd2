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
    """Give the seconds until the page can be used, for a search, and until every chart is drawn."""
    with offline_page(browser, 1366, 768) as page:
        start = time.perf_counter()
        page.goto(address)
        page.wait_for_selector(".rows td")
        page.locator(".chart").first.scroll_into_view_if_needed()
        page.wait_for_selector(".chart canvas")
        usable = time.perf_counter() - start
        page.wait_for_function("!document.querySelector('.chart:empty')")
        drawn = time.perf_counter() - start
        assert_all_charts_drawn(page)
        start = time.perf_counter()
        page.fill("input[type=search]", "GENE4999")
        page.wait_for_selector(".detail b:text-is('GENE4999')")
        return usable, time.perf_counter() - start, drawn


def main():
    print_machine()
    result = pn.analyze(large_study())
    with tempfile.TemporaryDirectory() as folder, launch(shutil.which("chromium")) as browser:
        start = time.perf_counter()
        report = result.report(folder, progress=False)
        print(f"{result.dataset.shape}, 3 comparisons: written in {time.perf_counter() - start:.0f} s")
        verdict("report.html", report.html.stat().st_size / 1e6, under=25, unit=" MB")
        times = [time_opening(browser, report.html.as_uri()) for _ in range(3)]
    usable, search, drawn = map(statistics.median, zip(*times, strict=True))
    verdict("Open, with the table filled and the first volcano drawn", usable, under=3, unit=" s")
    print(f"Every chart drawn after {drawn:.1f} s. A search takes {search:.2f} s.")


if __name__ == "__main__":
    main()
