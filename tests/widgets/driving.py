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
    page.locator(".pn-bar").get_by_role("button", name=name, exact=True).click()


def press(page, label):
    page.get_by_role("button", name=label, exact=True).last.click()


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


def choose(page, label, option):
    page.get_by_label(label, exact=True).locator("visible=true").select_option(label=option)


def enter(box, text):
    box.fill(text)
    box.press("Enter")


def download(page, label, folder):
    with page.expect_download() as started:
        press(page, label)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def cell(page, sample, column):
    """A cell of the sample grid. Column 2 has the groups."""
    name = page.get_by_role("gridcell", name=sample, exact=True)
    return page.locator(".pn-grid tr", has=name).locator("td").nth(column)


def wait_for_labels(page, found, name):
    page.wait_for_function(
        "([root, name]) => root.vegaView?.data('frame').some(row => row.labelled && row.name === name)",
        arg=[found.element_handle(), name],
    )
