"""The audit's page, as headless Chromium lays it out."""

import html
import json
import os
import re
import subprocess

import pytest

from tests.support.browser import CHROMIUM, MAY_SKIP, WHY_SKIPPED
from tests.support.tally import TallyGame

NASTY = '</title><script>alert(1)</script><img src=x onerror="alert(2)">\x1b[31m' + "W" * 90

pytestmark = pytest.mark.skipif(MAY_SKIP, reason=WHY_SKIPPED)

# The page forbids scripts, so one outside it looks in through a frame of the width in question.
PROBE = """<iframe style="width: {width}px; border: 0" src="audit.html" onload="
const page = this.contentDocument;
page.querySelectorAll('details').forEach(each => each.open = true);
document.body.textContent = JSON.stringify({{
  text: page.body.innerText,
  heading: page.querySelector('h1').textContent,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  foreign: page.querySelectorAll('script, img, link, iframe, [src], [href]').length,
}})"></iframe>"""


def look_at(report, width, folder):
    (folder / "audit.html").write_text(report.to_html(), encoding="utf-8")
    (folder / "probe.html").write_text(PROBE.format(width=width))
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--allow-file-access-from-files", f"--user-data-dir={folder / 'profile'}", "--dump-dom"),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    command = [CHROMIUM, *flags, (folder / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))


@pytest.mark.parametrize("width", [1200, 360], ids=["desktop", "phone"])
def test_the_page_tells_the_whole_story_and_fits(world, tmp_path, width):
    game = TallyGame(world.closed([9, 5, 3], title=NASTY, description=NASTY))
    game.eject({2})
    game.settle()
    game.publish_records()
    report = game.sale.auction.audit()

    page = look_at(report, width, tmp_path)

    assert (page["overflow"], page["foreign"]) == (0, 0)
    assert page["heading"] == NASTY.replace("\x1b", "\\x1b")
    digit = report.digits[1]
    for fact in (
        *("Audit passed", "at a price of 5 ETH", "Digit 2 is 1", digit.B, digit.P, digit.D),
        *("17 messages verified", "Seat 2 missed the deadline of setup", "7.5 ETH of lost bonds"),
        *(each.hash for each in report.transactions),
    ):
        assert fact in page["text"]


def test_a_failed_audit_points_at_the_message(world, tmp_path):
    game = TallyGame(world.closed([9, 5]))
    step = game.step(game.play_until(2))
    step.accept(0, game.provers[0].message(step))
    step.accept(1, game.provers[1].message(step)[:-32] + bytes(32), own=True)
    while step.result is None:
        game.play_round(step)
    game.settle(game.play_all(step.result))
    records = game.publish_records()

    text = look_at(game.sale.auction.audit(), 1200, tmp_path)["text"]

    assert "Audit failed" in text and "seat 1, digit 2, round 1 (input): its input" in text
    assert f"See transaction {records[1].transaction}" in text


def test_a_rings_draw_is_not_said_to_be_fixed(ended):
    sale = ended("ring, tied")
    page = sale.auction.audit().to_html()
    assert "tied at the price" in page and "could sway" in page and "was fixed" not in page
    assert sale.auction.status().result in page
