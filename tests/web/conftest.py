"""One real server and one real browser for the web app's tests."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from wabah.base.messages import for_the_web

QUIET = [
    *("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"),
    # The address bar's pop-ups cost two seconds a window. This list replaces Playwright's, hence the rest of it.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,AimEnabled,DestroyProfileOnBrowserClose,HttpsUpgrades,"
    "LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,"
    "AvoidUnnecessaryBeforeUnloadCheckSync,SkipListAccountsWithoutGaiaCookies",
]


@pytest.fixture(autouse=True)
def _words():
    """As in a worker, for the tests that call a view themselves."""
    with for_the_web():
        yield


@contextmanager
def running_server(folder):
    """`wabah serve` on a free port, with ``folder`` as its working and temporary folder: its process and address."""
    command = [sys.executable, "-m", "wabah", "serve", "--port", "0", "--no-browser"]
    environment = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, re.search(r"http://127\.0\.0\.1:\d+", process.stderr.readline())[0]
        finally:
            process.terminate()
            assert "Traceback" not in process.communicate()[1]


@pytest.fixture
def own_server(tmp_path):
    with running_server(tmp_path) as server:
        yield server


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """Shared, because each of its workers takes seconds to start."""
    with running_server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture(scope="module")
def address(server):
    return server[1]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no Chromium on PATH, so the web app is not tried in a browser")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser, address):
    """A fresh tab, which must log no error and ask for nothing but the server."""
    errors, requests = [], []
    with browser.new_context(base_url=address) as context:
        context.set_default_timeout(120_000)
        context.on("request", lambda request: requests.append(request.url))
        context.on("console", lambda message: message.type == "error" and errors.append(message.text))
        context.on("weberror", lambda error: errors.append(str(error.error)))
        yield context.new_page()
    assert errors == []
    assert [url for url in requests if not url.startswith((f"{address}/", f"blob:{address}/", "data:"))] == []
