"""Settling a tally auction in one transaction, and its record."""

from dataclasses import replace

import pytest

from tests.contracts.forcing import forced_to, game_of, leap, post
from tests.contracts.sales import board_call, open_sale, price_at, refusal, result, undone
from tests.support.tally import TallyGame
from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.escrow.tally.protocol import relations
from vickrey_chain.escrow.tally.protocol.epoch import Settlement
from vickrey_chain.escrow.tally.protocol.messages import Opening
from vickrey_chain.escrow.tally.protocol.state import EJECTED, Certificate, Round
from vickrey_chain.escrow.tally.protocol.verifier import Win

LAST = 5


@pytest.fixture
def game(world):
    return game_of(world, [3, 9, 5])


@pytest.fixture
def tie(world):
    return game_of(world, [9, 3, 9])


def verdict(game, settlement, **changes):
    """What the board says to the settlement, with some of its arguments changed."""
    call = game.view.settle(settlement)
    name = "settleTie" if settlement.win.hi else "settle"
    given = game.sale.escrowed.board.interface.functions[name].decode_inputs(call.data[4:])
    for argument, change in changes.items():
        given[argument] = change(given[argument])
    return refusal(game.world, game.sale.escrowed.board.call(name, *plain(given)))


def plain(value):
    if isinstance(value, dict):
        return tuple(map(plain, value.values()))
    return list(map(plain, value)) if isinstance(value, list) else value


def signed_by(settlement, signatures):
    return replace(settlement, last=replace(settlement.last, signatures=tuple(signatures)))


def test_anyone_settles_and_only_once(world, game):
    call = game.view.settle(game.play_all())
    world.send(call)

    assert result(game.sale) == (Status.SETTLED, 1, price_at(5))
    assert refusal(world, call) == "WrongStatus"


def test_nobody_settles_while_bidding_is_open(world):
    game = TallyGame(open_sale(world, [3, 9]))
    assert verdict(game, game.play_all()) == "BiddingOpen"


def test_every_seat_must_have_signed_this_very_checkpoint(game):
    settlement = game.play_all()
    last, signatures = settlement.last.checkpoint, settlement.last.signatures
    other = game.certify(replace(last, price=0)).signatures
    for seat in range(3):
        for wrong in (bytes(64), other[seat], signatures[seat - 1]):
            forged = [*signatures[:seat], wrong, *signatures[seat + 1 :]]
            assert verdict(game, signed_by(settlement, forged)) == "NotSignedBy"
    for count in (0, 2):
        assert verdict(game, signed_by(settlement, signatures[:count])) == "NotTheHeldCheckpoint"
    for change in ({"price": 0}, {"epoch": 1}):
        altered = Certificate(replace(last, **change), signatures)
        assert verdict(game, replace(settlement, last=altered)) == "NotSignedBy"


@pytest.mark.parametrize("elsewhere", [{"auction": 0}, {"chain_id": 1}, {"board": bytes(20)}])
def test_signatures_for_another_place_do_not_count(game, elsewhere):
    settlement = game.play_all()
    params = replace(game.params, place=replace(game.params.place, **elsewhere))
    signatures = [
        bid.signer.sign(settlement.last.checkpoint.digest(params)) for bid in game.sale.bids
    ]
    assert verdict(game, signed_by(settlement, signatures)) == "NotSignedBy"


def test_a_signature_that_recovers_to_nobody_does_not_pass_for_a_signer_of_zero(world):
    sale, wallet = open_sale(world, [9]), world.wallet()
    bid, _ = sale.bid_call(wallet, 3)
    bid.member = replace(bid.member, signer=bytes(20))
    entry = Entry.prove(bid.place, bid.member, bid.sealed_amount, relations.knows_key, [bid.key])
    world.send(sale.escrowed.bid(bytes(entry), entry.hints(relations.knows_key)), wallet)
    sale.bids.append(bid)
    sale.close()

    game = TallyGame(sale)
    settlement = game.play_all()
    forged = signed_by(settlement, [settlement.last.signatures[0], bytes(64)])
    assert verdict(game, forged) == "NotSignedBy"


def test_the_members_seats_and_tallies_must_match_their_hashes(world, game):
    settlement = game.play_all()

    def thief_for_winner(last):
        last["members"][1]["bidder"] = world.anyone.address
        return last

    def another_transcript(last):
        last["seats"][0]["transcript"] = bytes(32)
        return last

    assert verdict(game, settlement) is None
    assert verdict(game, settlement, last=thief_for_winner) == "WrongPreimage"
    assert verdict(game, settlement, last=another_transcript) == "WrongPreimage"
    for change in (lambda t: t[:-165], lambda t: t + t[:165], lambda t: b"\xff" + t[1:]):
        assert verdict(game, settlement, tallies=change) == "WrongPreimage"


def test_not_even_all_seats_can_add_a_seat(game):
    settlement = game.play_all()
    last = settlement.last.checkpoint
    longer = game.certify(replace(last, seats=(*last.seats, EJECTED)))
    assert verdict(game, replace(settlement, last=longer)) == "WrongPreimage"


def test_a_seat_that_is_ahead_cannot_settle_before_the_last_digit(game):
    early = game.play_until(LAST - 1)
    _, lo = game.provers[1]._openings(early)
    assert lo.bit == 1
    settlement = Settlement(game.certify(early), Win(1, {1: lo}))
    assert verdict(game, settlement) == "NotTheLastCheckpoint"


def test_only_the_winners_own_opening_settles(game):
    settlement = game.play_all()
    for seat in (0, 3, 255):
        assert verdict(game, settlement, seat=lambda _, seat=seat: seat) == "WrongPreimage"
    assert verdict(game, settlement, randomness=lambda r: r ^ 1) == "WrongOpening"
    _, losers_lo = game.provers[2]._openings(settlement.last.checkpoint)
    assert verdict(game, replace(settlement, win=Win(2, {2: losers_lo}))) == "WrongOpening"


def test_a_settlement_is_taken_while_a_step_is_forced_and_even_past_its_deadline(world, game):
    settlement = game.play_all()
    post(game, forced_to(game, 2, Round.INPUT), 0)
    world.skip_to(game.view.deadline)
    game.settle(settlement)

    assert result(game.sale) == (Status.SETTLED, 1, price_at(5))
    assert refusal(world, game.view.on_timeout()) == "WrongStatus"


def test_a_settlement_of_an_earlier_epoch_holds_but_none_of_an_earlier_attempt(world, game):
    settlement = game.play_all()
    game.force_step()
    assert verdict(game, settlement) is None
    game.eject([0])
    assert verdict(game, settlement) == "WrongAttempt"


def test_the_checkpoint_that_the_contract_holds_settles_with_no_signature(game):
    game.force_step(game.certify(game.play_until(LAST - 1)))
    last = game.view.held[-1]
    game.settle(Settlement(Certificate(last), game.play_step(last)))
    assert result(game.sale) == (Status.SETTLED, 1, price_at(5))


@pytest.mark.parametrize("ejected", [[], [1]], ids=["all seats", "one ejected"])
def test_a_tie_draws_the_same_winner_in_one_transaction_and_in_forced_rounds(world, ejected):
    # Two draws that had nothing to do with each other would agree one time in six.
    bids = [2, 3, 2, 2, 1, 2, 2, 2] if ejected else [2, 1, 2, 2, 2, 2, 2]
    for _ in range(2):
        game = game_of(world, bids, bits=2)
        if ejected:
            game.eject(ejected)
        settlement = game.play_all(game.view.held[-1])
        expected = (Status.SETTLED, settlement.win.seat, price_at(2))
        assert len(settlement.win.tied) == 6

        with undone(world):
            game.settle(settlement)
            assert result(game.sale) == expected
        game.force_step(settlement.last)
        assert result(game.sale) == expected


def test_a_tie_needs_a_true_opening_from_every_seat(tie):
    settlement = tie.play_all()

    def changed(seat, **fields):
        return lambda openings: [o | fields if i == seat else o for i, o in enumerate(openings)]

    assert verdict(tie, settlement) is None
    for error, change in [
        ("WrongPreimage", lambda openings: openings[:-1]),
        ("WrongPreimage", lambda openings: [*openings, openings[0]]),
        ("WrongPreimage", lambda openings: [openings[0], openings[1], openings[1]]),
        ("WrongOpening", changed(1, loRandomness=1)),
        ("WrongOpening", changed(2, hiRandomness=1)),
        ("WrongOpening", changed(1, tied=True)),
        ("WrongOpening", changed(2, tied=False)),
        ("WrongSeed", changed(1, seed=bytes(32))),
    ]:
        assert verdict(tie, settlement, openings=change) == error


def test_randomness_of_zero_has_one_encoding(world):
    game = game_of(world, [0, 0])

    def aliased(openings):
        assert openings[0]["hiRandomness"] == 0
        return [openings[0] | {"hiRandomness": ORDER}, openings[1]]

    assert verdict(game, game.play_all(), openings=aliased) == "WrongOpening"


def as_a_tie(game, last):
    his, los = zip(*(prover._openings(last) for prover in game.provers), strict=True)
    seeded = [hi._replace(seed=bid.seed) for hi, bid in zip(his, game.sale.bids, strict=True)]
    lo = {seat: Opening(0, opening.randomness) for seat, opening in enumerate(los)}
    return Settlement(game.certify(last), Win(0, lo, dict(enumerate(seeded))))


def test_a_sole_winner_cannot_be_drawn_against(game):
    assert verdict(game, as_a_tie(game, game.play_until(LAST))) == "WrongOpening"


def test_a_signed_price_that_nobody_bid_has_no_winner(game):
    assert verdict(game, as_a_tie(game, leap(game, LAST, 14))) == "NobodyTied"


def test_anyone_publishes_each_record_once_after_settlement(world, game):
    game.force_step()  # so that the records have frames of both venues
    settlement = game.play_all(game.view.held[-1])
    seats = list(settlement.last.checkpoint.seats)
    records = [b"".join(game.preimages.items(each.transcript)) for each in seats]
    publish = board_call(game.sale, "publishRecord", seats, 0, records[0])
    assert refusal(world, publish) == "NotSettled"

    game.settle(settlement)
    game.publish_records()
    assert [game.view.records[seat].args["record"] for seat in range(3)] == records
    assert refusal(world, publish) == "AlreadyRecorded"


def test_only_a_seats_own_whole_record_is_published(world, game):
    game.eject([0])
    game.settle()
    view, seats = game.view, list(game.view.settled.seats)
    record, frames = view.record_of(1), game.preimages.items(seats[1].transcript)

    def verdict_on(seat, data, seats=seats):
        return refusal(world, board_call(game.sale, "publishRecord", seats, seat, data))

    flipped = record[:-1] + bytes([record[-1] ^ 1])
    for wrong in (b"", flipped, b"".join(frames[:-1]), record + frames[0], view.record_of(2)):
        assert verdict_on(1, wrong) == "WrongRecord"
    assert verdict_on(1, record[:-1]) == "Reverted"
    assert verdict_on(0, b"") == "WrongRecord"  # the ejected seat's running hash is that of nothing
    assert verdict_on(3, record) == "WrongRecord"
    assert verdict_on(2, record, [seats[0], seats[2], seats[1]]) == "WrongPreimage"
    assert verdict_on(1, record) is None


def test_a_record_can_be_published_after_forced_winner_rounds(game):
    forced_to(game, LAST, Round.OPEN_LO)
    game.post(1)
    game.publish_records()
    assert set(game.view.records) == {0, 1, 2}
