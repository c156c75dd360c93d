"""Each ending against each role: the status, the page, the report and the money all agree."""

import html
import re
from dataclasses import dataclass, field

import pytest

from tests.contracts.sales import LOT, editions_for
from tests.support.tally import TallyGame
from tests.web.sites import eventually, personal_web

USDT = 10**6
HEADINGS = {
    "seller": "You are the seller",
    "buyer": "You are the buyer",
    "winner": "You won",
    "defaulter": "You did not pay in time",
    "loser": "You did not win",
    "ejected": "Your seat was ejected",
}
IN_REPORT = {"loser": "bidder", "defaulter": "winner"}


@dataclass
class Case:
    """Bids are in ticks of 1 from a reserve of 2, so the bond is 9 unless the terms give one.

    `parts` has a role, what it paid in, what it gets out and its units of the lot: first of whoever
    opened the auction, and then of each seat. Among tied seats the draw decides the order.
    """

    bids: list
    ending: str
    price: str | None
    parts: list
    says: list
    never_says: list = field(default_factory=list)
    terms: dict = field(default_factory=dict)
    ejected: set = field(default_factory=set)
    tied: int = 0
    forced: bool = False


LOSER, SECRET = ("loser", 9, 9, 0), "No better bid was published"
CASES = {
    "sold": Case(
        [6, 3, 1],
        "sold",
        "5",
        [("seller", 0, 5, 0), ("winner", 9, 4, 1), LOSER, LOSER],
        ["the highest losing bid", SECRET],
        ["draw", "ejected"],
    ),
    "tie": Case(
        [4, 4, 1],
        "sold",
        "6",
        [("seller", 0, 6, 0), ("winner", 9, 3, 1), LOSER, LOSER],
        ["Seats 0 and 1 tied at the price, and a draw that was fixed before bidding closed"],
        tied=2,
    ),
    "tie, on chain": Case(
        [1, 4, 4],
        "sold",
        "6",
        [("seller", 0, 6, 0), LOSER, ("winner", 9, 3, 1), LOSER],
        ["Seats 1 and 2 tied at the price"],
        tied=2,
        forced=True,
    ),
    "several units": Case(
        [6, 2, 5],
        "sold",
        "4",
        [("seller", 0, 8, 0), ("winner", 9, 5, 1), LOSER, ("winner", 9, 5, 1)],
        ["the highest losing bid"],
        ["not sold"],
        {"units": 2},
    ),
    "units left over": Case(
        [6],
        "sold",
        "2",
        [("seller", 0, 2, 2), ("winner", 9, 7, 1)],
        ["the price is the reserve", "2 of the 3 units were not sold"],
        terms={"units": 3},
    ),
    "tender": Case(
        [6, 3],
        "sold",
        "6",
        [("buyer", 0, 0, 0), ("winner", 9, 9, 0), LOSER],
        ["the lowest losing bid", "the buyer pays the winner the price itself"],
        ["highest"],
        {"lowest_wins": True, "reserve": "9"},
    ),
    "no bids": Case([], "no bids", None, [("seller", 0, 0, 1)], ["Nobody bid"]),
    "one bid": Case(
        [6],
        "sold",
        "2",
        [("seller", 0, 2, 0), ("winner", 9, 7, 1)],
        ["the price is the reserve"],
        ["losing bid"],
    ),
    "cancelled": Case([], "cancelled", None, [("seller", 0, 0, 1)], ["was cancelled"]),
    "some ejected": Case(
        [7, 5, 3],
        "sold",
        "5",
        [("seller", 0, 5, 0), ("ejected", 9, 7, 0), ("winner", 9, 4, 1), LOSER],
        ["that were not ejected", "may have been better"],
        [SECRET],
        {"penalty": "2"},
        ejected={0},
    ),
    "some ejected, with no penalty": Case(
        [7, 5, 3],
        "sold",
        "5",
        [("seller", 0, 5, 0), ("ejected", 9, 0, 0), ("winner", 9, 6.25, 1), ("loser", 9, 11.25, 0)],
        ["that were not ejected"],
        [SECRET],
        ejected={0},
    ),
    "all ejected": Case(
        [7, 5],
        "all ejected",
        None,
        [("seller", 0, 0, 1), ("ejected", 9, 7, 0), ("ejected", 9, 7, 0)],
        ["Every bidder missed a deadline"],
        terms={"penalty": "2"},
        ejected={0, 1},
    ),
    "default": Case(
        [6, 3],
        "defaulted",
        "5",
        [("seller", 0, 3, 1), ("defaulter", 3, 0, 0), ("loser", 3, 3, 0)],
        ["did not pay in time, so there was no sale"],
        terms={"bond": "3"},
    ),
    "void": Case(
        [6, 3],
        "void",
        None,
        [("seller", 0, 0, 1), LOSER, LOSER],
        ["every bond is returned"],
        terms={"protocol": "ring"},
    ),
}


@pytest.fixture(scope="module")
def site(world, tmp_path_factory):
    with personal_web(world, tmp_path_factory.mktemp("web")) as running:
        yield running


@pytest.fixture(scope="module")
def token(world):
    return world.deploy_mock("TetherLike")


def play_out(world, token, case):
    """The auction, ended and with nothing collected, and the contract of its lot."""
    seller, terms = world.wallet(), {"reserve": "2", "bits": 3, "currency": token.address}
    lot, _ = editions_for(world, seller, case.terms.get("units", 1))
    if not case.terms.get("lowest_wins"):
        terms["lot"] = f"{lot.address}/{LOT}"
    sale = world.create(seller, **terms | case.terms)
    for ticks in case.bids:
        wallet = world.wallet()
        world.send(token.call("mint", wallet.address, 100 * USDT))
        sale.bid(ticks, wallet)
    if case.ending == "cancelled":
        sale.auction.cancel(seller)
        return sale, lot
    sale.close()
    if case.ending == "void":
        world.skip_to(sale.view().deadline)
    elif len(case.bids) > sale.escrowed.units:
        game = TallyGame(sale)
        if case.ejected:
            game.eject(case.ejected)
        if sale.snapshot().in_play:
            if case.forced:
                game.force_step(game.certify(game.play_until(game.params.bits + 1)))
            else:
                game.settle()
            game.publish_pieces()
    if case.ending == "defaulted":
        world.skip_to(sale.stored().pay_by)
    sale.auction.advance(world.anyone)
    return sale, lot


def text_of(page, name):
    found = re.search(rf'<(\w+)[^>]* id="{name}"[^>]*>(.*?)</\1>', page, re.S)
    return found and " ".join(html.unescape(re.sub("<[^>]+>", "", found[2])).split())


@pytest.mark.parametrize("name", CASES)
def test_all_agree_with_each_other_and_with_the_money(world, site, token, vickrey, name):
    case, stranger = CASES[name], world.wallet()
    sale, lot = play_out(world, token, case)
    auction, wallets = sale.auction, [sale.seller, *sale.wallets]
    path, report = f"auctions/{sale.escrowed.number}", auction.audit()

    def page_of(wallet):
        return site.get(path, headers={"x-vickrey-account": wallet.address}).text

    def holdings(wallet):
        money = world.node.read(token, "balanceOf", wallet.address)
        return money, world.node.read(lot, "balanceOf", wallet.address, LOT)

    status = auction.status(stranger.address)
    assert (status.ending, status.price, len(status.tied)) == (case.ending, case.price, case.tied)
    assert (report.verdict, report.ending, report.price) == ("passed", case.ending, case.price)
    assert [status.bidders[seat] for seat in report.tied] == status.tied
    assert [words for words in case.says if words not in status.result] == []
    assert [words for words in case.never_says if words in status.result] == []
    site.shows(path, "Audit passed")
    page = page_of(stranger)
    assert status.result == report.result == text_of(report.to_html(), "result")
    assert status.result == text_of(page, "ending")
    assert status.result in " ".join(vickrey("status", auction.name).out.split())
    assert status.result in vickrey("audit", auction.name).out
    assert page.count(">Won<") == sum(part[0] == "winner" for part in case.parts)
    assert (status.account.role, status.next_step) == ("stranger", "none")
    assert text_of(page, "yours-heading") is None
    assert auction.withdraw(stranger).transactions == []

    parts = []
    for wallet, payout in zip(wallets, report.payouts, strict=True):
        status, page, before = auction.status(wallet.address), page_of(wallet), holdings(wallet)
        account, units = status.account, status.account.units_due
        parts.append((account.role, float(account.paid_in), float(account.gets_out), units))
        assert (payout.account, payout.role) == (
            wallet.address,
            IN_REPORT.get(account.role, account.role),
        )
        assert (payout.paid_in, payout.due) == (account.paid_in, account.gets_out)
        assert text_of(page, "yours-heading") == HEADINGS[account.role]
        sums = re.findall(r"([\d.]+) USDT", text_of(page, "money"))
        if account.seat is None:
            assert sums == ([] if account.gets_out == "0" else [account.gets_out])
        else:
            assert sums == [account.paid_in, account.gets_out]
        assert ("the lot" in text_of(page, "money")) == bool(units)
        is_owed = account.gets_out != "0" or units > 0
        assert (status.next_step == "collect") == is_owed == ('data-action="withdraw"' in page)
        pays_for_work = status.next_step == "pay_for_work"
        assert pays_for_work == (account.role == "buyer") == ("6 USDT yourself" in page)

        auction.withdraw(wallet)
        money, held = holdings(wallet)
        assert (money - before[0], held - before[1]) == (float(account.gets_out) * USDT, units)
        if account.seat is not None:
            assert 100 * USDT - before[0] == float(account.paid_in) * USDT
    assert parts == case.parts or (case.tied and sorted(parts) == sorted(case.parts))

    assert auction.status().next_step == "none"
    eventually(lambda: "nothing is left to collect" in text_of(page_of(stranger), "step"))
