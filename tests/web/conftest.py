import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.browser import CHROMIUM, MAY_SKIP, WHY_SKIPPED
from tests.support.world import World
from tests.web.sites import PATIENCE, personal_web
from tests.web.visitor import BrowserWallet, Visitor
from vickrey_chain.devnet.nodes import LocalNode

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # Each window would render its address bar's pop-ups, which takes a second of CPU.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,"
    "SpareRendererForSitePerProcess",
]


@pytest.fixture(scope="package")
def browser():
    """It must end with this package: Playwright keeps an event loop running on this thread."""
    if MAY_SKIP:
        pytest.skip(WHY_SKIPPED)
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM or "chromium", args=_QUIET)


@pytest.fixture(scope="package")
def world():
    """One for all the files that use `site`, since each start of that takes seconds."""
    with LocalNode() as node:
        yield World(node.url)


@pytest.fixture(scope="package")
def site(world, tmp_path_factory):
    with personal_web(world, tmp_path_factory.mktemp("web")) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens a window on a site. No page may raise, break its policy or ask another host."""
    visitors = []

    def open_window(site, wallet=None, **options):
        visitors.append(Visitor(browser, site, wallet, **options))
        return visitors[-1]

    yield open_window
    for each in visitors:
        each.context.close()
    for each in visitors:
        assert each.faults == []
        assert "request failed" not in each.site.log.read_text()
        assert [url for url in each.addresses if not url.startswith(each.site.url)] == []


@pytest.fixture
def someone(visit, site, world):
    """A new account, with its wallet connected to the personal site."""

    def arrive(on=site):
        wallet = BrowserWallet(world, world.wallet(1000 * 10**18).address)
        return visit(on, wallet).go().connect()

    return arrive
