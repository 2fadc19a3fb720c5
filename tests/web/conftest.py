import pytest

from tests.web.browser import CHROMIUM, Tab, chromium


@pytest.fixture(scope="module")
def browser():
    """For one module only: while Playwright runs, no other test of this process can use asyncio."""
    pytest.importorskip("playwright")
    if not CHROMIUM:
        pytest.skip("there is no Chromium on the PATH")
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(browser):
    """Opens tabs, and fails the test if one had a script error or asked another server for anything."""
    opened = []

    def open_tab(url, **options):
        opened.append((url, Tab(browser, url, **options)))
        return opened[-1][1]

    yield open_tab
    for url, tab in opened:
        tab.context.close()
        assert tab.complaints == []
        assert all(each.startswith((url.partition("#")[0], "blob:")) for each in tab.requested)
