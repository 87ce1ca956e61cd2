"""Driving the Explorer in a browser."""

import subprocess
import sys
from contextlib import contextmanager

from tests.serving import free_port, private_settings


@contextmanager
def served(folder, *arguments):
    """Run `proteonb app` or `proteonb lab`, and yield the address that it prints."""
    command = [sys.executable, "-m", "proteonb", *arguments, "--no-browser", "--port", str(free_port())]
    log = folder / "server.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command,
            cwd=folder,
            env=private_settings(folder),
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as process,
    ):
        try:
            address = next((line.split()[1] for line in process.stdout if line.startswith("Open ")), None)
            assert address, log.read_text()
            yield address
        finally:
            process.terminate()


def open_tab(page, name):
    page.locator(".pn-panel .lm-TabBar-tab", has_text=name).click()


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def chart(page, title):
    """A visible chart that has been painted, by a part of its title."""
    found = page.locator(
        ".pn-chart[data-paints]:visible", has=page.locator(".pn-chart-title", has_text=title)
    )
    found.locator("canvas").wait_for()
    return found


def rows(found):
    """The data that Vega is drawing."""
    return found.evaluate("root => root.vegaView.data('frame')")


def brush(page, found, x, y):
    """Drag over a rectangle given in the chart's own units."""
    found.scroll_into_view_if_needed()
    corners = found.evaluate(
        """(root, [xs, ys]) => {
            const view = root.vegaView, box = root.querySelector("canvas").getBoundingClientRect();
            const [left, top] = view.origin(), padding = view.padding();
            return [0, 1].map(end => [
                box.x + left + padding.left + view.scale("x")(xs[end]),
                box.y + top + padding.top + view.scale("y")(ys[end]),
            ]);
        }""",
        [x, y],
    )
    page.mouse.move(*corners[0])
    page.mouse.down()
    page.mouse.move(*corners[1], steps=4)
    page.mouse.up()
