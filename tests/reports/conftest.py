import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:  # it talks to the browser over a pipe, and opens no port
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails on any message in the console, any dialog, and any request to somewhere else."""
    trouble, pages = [], []

    def opened(address, width=1280):
        is_file = not isinstance(address, str)
        url = address.as_uri() if is_file else address
        allowed = (url if is_file else url.partition("?")[0], "data:", "blob:")
        pages.append(page := browser.new_page(offline=is_file, viewport={"width": width, "height": 1000}))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on("request", lambda request: request.url.startswith(allowed) or trouble.append(request))
        page.goto(url)
        return page

    yield opened
    for page in pages:
        page.close()
    assert trouble == []
