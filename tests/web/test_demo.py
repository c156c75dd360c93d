"""`vickrey web --demo`, as a newcomer meets it."""

import re

from playwright.sync_api import expect

from tests.cli.conftest import BIN
from tests.web.sites import web


def test_a_newcomer_bids_by_keyboard_and_watches_the_price_narrow(visit, tmp_path):
    bare = {"PATH": str(BIN), "HOME": str(tmp_path), "TMPDIR": str(tmp_path)}  # no Node, no Anvil
    with web(tmp_path, "--demo", env=bare) as site:
        newcomer = visit(site).go()
        page = newcomer.page
        newcomer.sees("The money and the rivals are simulated")
        newcomer.look("demo-list")

        def press(name):
            for _ in range(30):
                page.keyboard.press("Tab")
                if page.evaluate("document.activeElement.textContent").startswith(name):
                    return page.keyboard.press("Enter")
            raise AssertionError(f"Tab does not reach {name}")

        press("A brass desk lamp")
        newcomer.sees("Simulated rival 2")
        newcomer.look("demo-auction")
        press("Place a sealed bid")
        newcomer.sees("What you commit")
        page.wait_for_load_state()
        while page.evaluate("document.activeElement.id") != "amount":
            page.keyboard.press("Tab")
        page.keyboard.type("6\n")  # more than a rival ever bids
        expect(page.locator("#reviewed-heading")).to_be_focused()
        press("Seal the bid")
        newcomer.sees("Your bid is sealed")
        press("Close bidding now")

        newcomer.sees(re.compile("[1-6] of 6 digits"), "#play")
        newcomer.sees("You won")
        newcomer.sees("Audit passed")
        newcomer.sees("All that was due to you has been sent")
        newcomer.look("demo-won")

        assert site.stop() == 0
        newcomer.sees("This page has lost its agent")
    assert list(tmp_path.glob("vickrey*")) == []
