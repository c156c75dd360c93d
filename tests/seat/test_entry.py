from collections import Counter
from dataclasses import fields, replace

import pytest

from tests.crypto.damage import assert_round_trips_or_refuses, damaged
from tests.support.tally import PLACE
from vickrey_chain.crypto.hashing import digest
from vickrey_chain.crypto.secp256k1 import G
from vickrey_chain.errors import Malformed
from vickrey_chain.escrow.ring.protocol import entry as ring
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry, Member, draw
from vickrey_chain.escrow.tally.protocol import prover, relations

BID = SecretBid.new(bytes(range(1, 33)), PLACE, 217)
BIDDER = BID.member.bidder
PROTOCOLS = {
    "tally": (prover.make_entry(BID), relations.knows_key),
    "ring": (ring.make_entry(BID), ring.knows_opening),
}
DATA = bytes(PROTOCOLS["tally"][0])


def test_an_entry_holds_for_its_own_protocol_alone():
    holds = [
        Entry.decode(BIDDER, bytes(entry)).holds(PLACE, relation)
        for entry, _ in PROTOCOLS.values()
        for _, relation in PROTOCOLS.values()
    ]
    assert holds == [True, False, False, True]


def test_the_hints_of_an_entry_are_its_points_and_the_commitment_of_its_proof():
    entry, relation = PROTOCOLS["tally"]
    challenge, (response,) = entry.proof.challenge, entry.proof.responses
    commitment = response * G - challenge * BID.member.key
    assert entry.hints(relation) == [BID.member.commitment, BID.member.key, commitment]


@pytest.mark.parametrize(
    "data",
    [b"", DATA[:1], DATA[:167], b"\0" + DATA[1:], b"\2" + DATA[1:]],
    ids=["empty", "one byte", "no proof", "version 0", "version 2"],
)
def test_an_entry_that_is_short_or_of_another_version_is_refused(data):
    with pytest.raises(Malformed, match="version 1"):
        Entry.decode(BIDDER, data)


@pytest.mark.parametrize("at", [101, 134], ids=["commitment", "key"])
def test_an_entry_with_the_identity_is_refused(at):
    with pytest.raises(Malformed, match="not on the curve"):
        Entry.decode(BIDDER, DATA[:at] + bytes(33) + DATA[at + 33 :])


def test_entries_round_trip_or_are_refused():
    samples = [bytes(entry) for entry, _ in PROTOCOLS.values()]
    assert_round_trips_or_refuses(samples, lambda data: Entry.decode(BIDDER, data))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_no_damaged_entry_holds(protocol):
    entry, relation = PROTOCOLS[protocol]

    def holds(data):
        try:
            return Entry.decode(BIDDER, data).holds(PLACE, relation)
        except Malformed:
            return False

    assert set(filter(holds, damaged([bytes(entry)]))) == {bytes(entry)}


@pytest.mark.parametrize("name", [field.name for field in fields(Member)])
def test_a_members_hash_covers_each_field(name):
    value = getattr(BID.member, name)
    other = bytes(len(value)) if isinstance(value, bytes) else value + G
    assert replace(BID.member, **{name: other}).hash != BID.member.hash


def test_a_copied_seed_hash_does_not_open_for_the_copier():
    assert not replace(BID.member, bidder=bytes(20)).has_seed(BID.seed)


def test_a_seat_that_is_not_tied_cannot_sway_the_draw():
    seeds = [[b"\1" * 32, digest(bytes([n])), b"\2" * 32] for n in range(40)]
    assert len({draw([0, 2], each) for each in seeds}) == 1


@pytest.mark.parametrize("seat", [0, 2, 3])
def test_any_tied_seats_seed_makes_the_draw_even(seat):
    seeds, wins = [bytes(32)] * 4, Counter()
    for n in range(600):
        seeds[seat] = digest(n.to_bytes(2))
        assert draw([3, 0, 2], seeds) == draw([0, 2, 3], seeds)
        wins[draw([0, 2, 3], seeds)] += 1
    assert wins.keys() == {0, 2, 3} and min(wins.values()) > 160
