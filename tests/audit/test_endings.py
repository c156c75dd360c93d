"""Honest auctions pass, with the price, winner and payouts worked out anew."""

import json
from dataclasses import replace

import pytest

from tests.audit.endings import ENDINGS
from tests.support.ring import RingGame
from tests.support.tally import TallyGame
from tests.support.world import TIMEOUT, World
from vickrey_chain.escrow.ledger.versions import LATEST
from vickrey_chain.escrow.ring.protocol.board import Phase


@pytest.mark.parametrize("name", ENDINGS)
def test_the_audit_passes_and_gives_the_price_winner_and_payouts(ended, name):
    ending, sale = ENDINGS[name], ended(name)
    report = sale.auction.audit()

    assert (report.verdict, report.failure) == ("passed", None)
    assert all(check.passed for check in report.checks)
    assert (report.status, report.price, report.burnt) == (
        ending.status,
        ending.price,
        ending.burnt,
    )
    assert report.winner in ([sale.wallets[seat].address for seat in ending.winners] or [None])
    tied = list(ending.winners) if len(ending.winners) > 1 else []
    assert report.tied == tied
    accounts = [wallet.address for wallet in (sale.seller, *sale.wallets)]
    assert [payout.account for payout in report.payouts] == accounts
    seller, *seats = [float(payout.due) for payout in report.payouts]
    assert (seller, *(sorted(seats) if tied else seats)) == ending.due
    assert json.loads(json.dumps(report.to_json()))["audit"] == "passed"


@pytest.mark.parametrize("name", [n for n in ENDINGS if n != "tally, awaiting payment"])
def test_what_was_paid_in_is_what_is_due_and_burnt(ended, name):
    report = ended(name).auction.audit()
    paid_in, due = (sum(float(getattr(p, f)) for p in report.payouts) for f in ("paid_in", "due"))
    assert paid_in == due + float(report.burnt)


def test_the_report_says_who_has_withdrawn(ended):
    payouts = ended("tally").auction.audit().payouts
    assert [(payout.role, payout.withdrawn) for payout in payouts] == [
        ("seller", True),
        ("bidder", True),
        ("winner", True),
        ("bidder", False),
    ]


@pytest.mark.parametrize(("name", "messages"), [("tally", 9), ("ring", 7)])
def test_every_message_is_verified_and_every_digit_reported(ended, name, messages):
    progress = []
    report = ended(name).auction.audit(on_progress=progress.append)
    assert [seat.messages_verified for seat in report.seats] == [messages] * 3
    assert [digit.value for digit in report.digits] == [1, 0]
    assert [each.digits for each in progress] == [1, 2]


def test_the_report_says_which_digits_were_forced(ended):
    digits = ended("tally, rewound").auction.audit().digits
    assert [(digit.on_chain, digit.D == "00" * 33) for digit in digits] == [
        (True, False),
        (False, True),
    ]


def test_the_report_says_who_was_ejected_and_where(ended):
    report = ended("tally, three attempts").auction.audit()
    assert [(each.seats, each.where) for each in report.ejections] == [
        ([0], "setup"),
        ([2], "digit 1, round 2 (pair)"),
    ]
    assert [seat.ejected for seat in report.seats] == [True, False, True, False]


def test_the_report_shows_the_penalty_the_payouts_and_the_replaced_steps(ended):
    report = ended("tally, a penalty and payouts").auction.audit()
    assert report.terms["penalty"] == "1" and "lost the penalty" in report.to_html()
    assert [(p.role, p.asked_for_payout, p.withdrawn) for p in report.payouts] == [
        ("seller", False, False),
        ("ejected", True, True),
        ("winner", True, True),
        ("bidder", False, False),
    ]
    report = ended("tally, replaced twice").auction.audit()
    assert [each.where for each in report.replacements] == ["setup", "digit 1, round 1 (input)"]
    assert "Replaced steps" in report.to_html()


def test_a_replacement_at_the_deadline_fails_the_audit(ended, monkeypatch):
    sale = ended("tally, replaced twice")
    time_of = sale.world.node.time_of
    monkeypatch.setattr(
        sale.world.node, "time_of", lambda e: time_of(e) + TIMEOUT * (e.name == "StepDropped")
    )
    assert sale.auction.audit().failure.reason == "a step was replaced too late"


def test_a_step_forced_backwards_is_refused_where_the_board_would_refuse_it(world, monkeypatch):
    game = TallyGame(World(world.url, version=1).closed([1, 0], bits=1))
    game.force_step()
    game.force(game.certify(replace(game.first, epoch=1)))
    assert_unfinished(game.sale)
    monkeypatch.setattr(game.sale.escrowed, "version", LATEST)
    assert game.sale.auction.audit().failure.reason == "a step was forced out of order"


def assert_unfinished(sale):
    report = sale.auction.audit()
    assert (report.verdict, report.price, report.winner) == ("incomplete", None, None)
    assert report.failure.reason == "the auction has not ended"


def test_a_tally_that_has_not_ended_is_incomplete(world):
    sale = world.create(bits=1)
    assert_unfinished(sale)
    sale.bid(0)
    sale.bid(1)
    sale.close()
    game = TallyGame(sale)
    game.force()
    game.post(0)
    assert_unfinished(sale)


def test_a_ring_that_has_not_ended_is_incomplete(world):
    sale = world.closed([1, 1, 0], bits=1, protocol="ring")
    game = RingGame(sale)
    game.play_until(Phase.SUMS)
    assert_unfinished(sale)
    game.play_until()
    game.open_price(0)
    game.open_price(1)
    assert_unfinished(sale)
