"""Headless Chromium that reaches only local files and loopback."""

from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


@contextmanager
def launch(executable):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def _is_remote(url):
    parts = urlsplit(url)
    return parts.scheme in ("http", "https") and parts.hostname not in ("127.0.0.1", "localhost")


@contextmanager
def offline_page(browser, width=1366, height=900):
    context = browser.new_context(viewport={"width": width, "height": height})
    page = context.new_page()
    page.set_default_timeout(90_000)
    page.problems = []

    def refuse(route):
        page.problems.append(f"request to {route.request.url}")
        route.abort()

    context.route(_is_remote, refuse)
    page.on("pageerror", lambda error: page.problems.append(f"exception: {error}"))
    page.on("console", lambda line: line.type == "error" and page.problems.append(f"console: {line.text}"))
    try:
        yield page
    finally:
        context.close()


def ink(canvas):
    """The share of a canvas's pixels that differ from its corner: zero if nothing is drawn."""
    return canvas.evaluate(
        """canvas => {
            const image = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            const pixels = new Uint32Array(image.data.buffer);
            return pixels.filter(pixel => pixel !== pixels[0]).length / pixels.length;
        }"""
    )


def assert_all_charts_drawn(page):
    """Wait for a report's charts, check that none is blank and nothing went wrong, and count them."""
    page.wait_for_function(
        "[...document.querySelectorAll('.chart')].every(chart => chart.querySelector('details'))"
    )
    assert page.problems == []
    canvases = page.locator(".chart canvas").all()
    assert len(canvases) == page.locator(".chart").count()
    assert all(ink(canvas) > 0.02 for canvas in canvases)
    return len(canvases)
