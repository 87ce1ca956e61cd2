"""Fixtures for what a test may lack: the real files and a browser."""

import os
import shutil

import pytest

from tests.support import SHARED_DATA

QUICK = (
    "tests/analysis/test_checks.py",
    "tests/charts/test_charts.py",
    "tests/core/test_architecture.py",
    "tests/core/test_dataset.py",
    "tests/core/test_state.py",
    "tests/core/test_storage.py",
    "tests/core/test_workflow.py",
    "tests/io/test_formats.py",
    "tests/io/test_sheets.py",
    "tests/methods/test_against_r.py",
    "tests/methods/test_questions.py",
)


def _unavailable(reason):
    (pytest.fail if os.environ.get("PROTEONB_REQUIRE_ALL") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of real files and reference results."""
    if not SHARED_DATA.is_dir():
        _unavailable("needs the real files in ../shared/data (or in $PROTEONB_DATA)")
    return SHARED_DATA


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium, driven by Playwright."""
    names = (os.environ.get("PROTEONB_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        _unavailable("needs Chromium on PATH (or in $PROTEONB_CHROMIUM)")
    from tests.browsing import launch

    with launch(executable) as running:
        yield running


@pytest.fixture
def page(browser):
    """A laptop-sized tab without a network. `page.problems` lists its errors and refused requests."""
    from tests.browsing import offline_page

    with offline_page(browser) as tab:
        yield tab


def pytest_collection_modifyitems(items):
    for item in items:
        fixtures = getattr(item, "fixturenames", ())
        if "browser" in fixtures:
            item.add_marker(pytest.mark.browser)
        elif item.nodeid.startswith(QUICK) and "shared" not in fixtures:
            item.add_marker(pytest.mark.quick)
