"""The audit of several units: its result, its page, and what seats that collude cannot pass."""

import re

import pytest

from tests.audit.test_collusion import failure_of, with_frames
from tests.audit.unit_endings import UNIT_ENDINGS
from tests.support.tally import TallyGame
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.audit import record_file


@pytest.mark.parametrize("name", UNIT_ENDINGS)
def test_the_audit_passes_and_gives_the_price_winners_and_payouts(ended, name):
    ending, sale = UNIT_ENDINGS[name], ended(name)
    report, status = sale.auction.audit(), sale.auction.status()

    assert (report.verdict, report.price, report.tied) == ("passed", ending.price, [*ending.tied])
    assert (report.winner, status.winner, status.price) == (None, None, ending.price)
    assert report.to_json()["winners"] == status.to_json()["winners"]
    won = [status.bidders.index(each) for each in report.winners]
    assert won == sorted(won) and set(ending.above) <= set(won) <= {*ending.above, *ending.tied}
    assert len(won) == min(ending.units, len(status.bidders) - len(status.ejected))
    seller, *seats = [float(payout.due) for payout in report.payouts]
    assert (seller, *sorted(seats)) == ending.due


@pytest.mark.parametrize(
    ("name", "says", "never_says"),
    [
        (
            "units",
            ["auction of 2 units at one price", "highest losing bid", "more than 2 bids"],
            ["a draw", "not sold"],
        ),
        (
            "units, drawn",
            ["lowest losing bid", "Seats 0 and 2 tied at the price"],
            ["highest losing"],
        ),
        ("units, as many left", ["the price is the reserve", "lost the bond"], ["started again"]),
        ("units, some unsold", ["2 of the 3 units were not sold", "1 of the ERC-1155"], ["losing"]),
        ("units, cancelled", ["Nobody won"], ["won a unit"]),
    ],
)
def test_the_page_says_only_what_is_true_of_several_units(ended, name, says, never_says):
    report = ended(name).auction.audit()
    page = " ".join(re.sub("<[^>]+>", "", report.to_html()).split())
    assert [words for words in says if words not in page] == []
    of_one_unit = ["second-", "number of pairs", "at least two", "bid the most"]
    assert [words for words in never_says + of_one_unit if words in page] == []
    assert page.count("; won") == len(report.winners)


@pytest.fixture
def game(world):
    return TallyGame(world.closed([1, 0, 1], bits=1, units=2))


def test_a_false_price_that_all_have_signed_fails(game):
    failure, _ = failure_of(game, game.with_price(game.play_all(), 1), "price")
    assert failure.reason == "the seats settled on 1 ETH, but their messages give 0 ETH"


def test_a_false_term_in_a_later_pair_round_fails_with_its_seat_named(game):
    def repeat_the_first_term(frames):
        return [*frames[:3], frames[2], *frames[4:]]

    forged = with_frames(game, game.play_all(), 1, repeat_the_first_term)
    failure, _ = failure_of(game, forged, "proofs")
    assert (failure.seat, failure.where) == (1, "digit 1, round 2 (pair 2)")


def test_a_record_that_skips_a_pair_round_fails(game):
    forged = with_frames(game, game.play_all(), 1, lambda frames: [*frames[:3], *frames[4:]])
    failure, _ = failure_of(game, forged, "proofs")
    assert (failure.seat, failure.reason) == (1, "it has too few or too many messages")


def test_a_record_file_may_be_longer_for_more_units():
    data = record_file.encode(1, "name", {0: b"x"}).encode().ljust(record_file.MAX_BYTES + 1)
    assert record_file.decode(1, "name", data, units=2) == {0: b"x"}
    with pytest.raises(BadInput, match="at most 16 MiB"):
        record_file.decode(1, "name", data)
