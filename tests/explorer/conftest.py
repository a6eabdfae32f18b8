"""One server for all tests of the page, and a browser to use it with."""

import shutil

import pytest
from browsing import CONFIG, HOSTILE, serving, wait_for_all_replicates, write_small_model
from playwright.sync_api import sync_playwright

from support import make_model, write


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explorer")
    text = f'species X = 1; => X; rate*X^2; rate = 0.001; rate is "{HOSTILE}"; unit freq = 1/(60 second); rate has freq'
    make_model(folder, text, "observables: {lack: -mean(X)}")
    write_small_model(folder)
    with serving(write(folder / "config.yaml", CONFIG)) as found:
        yield found


@pytest.fixture(scope="module")
def browser():
    """Playwright holds the thread's event loop while it runs, so it must stop before the tests of other things."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser, address):
    page, problems = browser.new_context(reduced_motion="reduce").new_page(), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog))
    page.on("request", lambda request: address[:17] in request.url or problems.append(request))
    page.goto(address)
    wait_for_all_replicates(page)
    yield page
    assert not problems and not page.locator("img:not([src^='data:image/'])").count()
