"""The audit of an auction whose evidence is the short proof."""

from dataclasses import replace
from functools import cache

import pytest

from tests.audit.proved_endings import PROVED_ENDINGS
from tests.audit.test_alterations import altered_histories, verdict_of
from tests.contracts.forcing import collusion
from tests.support.tally import TallyGame
from tests.tally.pieces import Cartel
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim


@pytest.mark.parametrize("name", PROVED_ENDINGS)
def test_the_true_result_passes_with_no_record(ended, name):
    ending, sale = PROVED_ENDINGS[name], ended(name)
    report = sale.auction.audit()
    assert (report.verdict, report.evidence) == ("passed", "short proof"), report.failure
    assert (report.price, tuple(report.tied)) == (ending.price, ending.tied)
    winners = {seat.seat for seat in report.seats if seat.bidder in report.winners}
    assert set(ending.above) <= winners <= {*ending.above, *ending.tied}
    assert len(winners) == sale.escrowed.units
    assert not sale.view().records


def test_the_report_does_not_vouch_for_the_digits_sums(ended):
    report = ended("proved after a rewind").auction.audit()
    assert [(d.value, d.B + d.P + d.D, d.on_chain) for d in report.digits] == [
        (0, "", False),
        (1, "", True),
    ]
    assert not any(seat.messages_verified for seat in report.seats)
    page = report.to_html()
    assert "Piece verified" in page and "B, P and D" not in page and 'id="digits"' not in page


@pytest.mark.parametrize("name", ["proved", "proved units, drawn"])
def test_no_event_that_the_result_rests_on_can_be_altered_or_dropped(ended, name, monkeypatch):
    sale = ended(name)
    snapshot, node = sale.snapshot(), sale.world.node
    monkeypatch.setattr(node, "read", cache(node.read))
    accounts = [wallet.address for wallet in sale.wallets]
    relied_on = ("Piece", "Awarded", "Settled dropped", "'checkpoint'", "'seats'")
    verdicts = {
        what: verdict_of(sale, replace(snapshot, events=events))
        for what, events in altered_histories(snapshot.events, accounts)
        if any(word in what for word in relied_on)
    }
    assert len(verdicts) > 20
    assert {w: v for w, v in verdicts.items() if v not in ("failed", "incomplete")} == {}


@pytest.fixture
def game(world):
    game = TallyGame(world.closed([1, 3, 2], bits=2))
    game.settle()
    return game


def test_a_missing_or_spoiled_piece_leaves_it_incomplete_until_the_records_come(world, game):
    game.publish_pieces([0, 1])
    report = game.sale.auction.audit()
    assert report.verdict == "incomplete" and "no piece from seat 2" in str(report.failure)

    spoiled = game.piece(2, game.piece(2).piece[:-1] + b"\0\0")
    world.send(*game.view.piece_publications([spoiled]))
    game.publish_records([0])
    report = game.sale.auction.audit()
    assert (report.verdict, report.price, report.evidence) == ("incomplete", None, None)
    assert "does not hold (seat 2: " in str(report.failure)
    assert [seat.record_missing for seat in report.seats] == [False, True, True]

    game.publish_records([1, 2])
    report = game.sale.auction.audit()
    assert (report.verdict, report.price, report.evidence) == ("passed", "2", "record")


def test_a_stray_piece_does_not_change_what_an_auction_of_hashes_asks_for(world):
    game = TallyGame(world.closed([1, 0], bits=1, hashes_only=True))
    game.settle()
    game.publish_pieces([0])
    assert "Ask a bidder for the record file" in str(game.sale.auction.audit().failure)
    game.publish_pieces([1])
    assert game.sale.auction.audit().passed


def test_the_whole_record_is_preferred_since_it_shows_more(game):
    game.publish_pieces()
    game.publish_records([0, 1])
    assert game.sale.auction.audit().evidence == "short proof"
    game.publish_records([2])
    report = game.sale.auction.audit()
    assert report.passed and report.evidence == "record" and report.digits[0].B


@pytest.mark.parametrize(("winner", "price"), [(1, 1), (1, 0), (2, 1), (0, 0)])
def test_seats_that_all_sign_a_false_result_cannot_prove_it(world, winner, price):
    game = TallyGame(world.closed([1, 3, 2], bits=2))
    game.settle(collusion(game, [winner], price))
    game.players, view = game, game.view
    pieces = Cartel(game, Claim.of(game.params, range(3), view.settled, view.win())).pieces()
    world.send(*view.piece_publications([game.piece(*each) for each in pieces.items()]))
    report = game.sale.auction.audit()
    assert (report.verdict, report.price) == ("incomplete", None)
    assert "the short proof does not hold" in str(report.failure)


def test_a_result_that_no_bids_could_give_fails_with_no_piece_at_all(world):
    game = TallyGame(world.closed([3, 3], bits=2))
    game.settle(collusion(game, [0], 3))
    report = game.sale.auction.audit()
    assert report.verdict == "failed" and "more than was possible" in str(report.failure)
    assert report.failure.transaction == game.view.awarded.transaction
