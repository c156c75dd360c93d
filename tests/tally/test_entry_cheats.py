"""Cheats in a bid, which never get a seat."""

from dataclasses import replace

import pytest

from tests.support.tally import PLACE, Players
from vickrey_chain.crypto.hashing import tag
from vickrey_chain.crypto.secp256k1 import G
from vickrey_chain.escrow.seat import entry as entry_module
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.escrow.tally.protocol.prover import make_entry
from vickrey_chain.escrow.tally.protocol.relations import knows_key

VICTIM, CHEATER = (prover.bid for prover in Players.bidding([9, 3], 4).provers)


def assert_refused(entry, place=PLACE):
    assert not entry.holds(place, knows_key), "the cheat got through"


def test_a_rogue_key_that_cancels_the_others_is_refused():
    rogue = replace(CHEATER.member, key=CHEATER.key * G - VICTIM.member.key)
    assert_refused(Entry.prove(PLACE, rogue, CHEATER.sealed_amount, knows_key, [CHEATER.key]))


def test_an_entry_copied_by_another_bidder_is_refused():
    assert_refused(Entry.decode(CHEATER.member.bidder, bytes(make_entry(VICTIM))))


@pytest.mark.parametrize("name", ["signer", "seed_hash", "commitment", "key"])
def test_an_entry_with_a_field_swapped_after_its_proof_is_refused(name):
    member = replace(VICTIM.member, **{name: getattr(CHEATER.member, name)})
    assert_refused(replace(make_entry(VICTIM), member=member))


def test_an_entry_with_its_sealed_amount_swapped_is_refused():
    assert_refused(replace(make_entry(VICTIM), sealed_amount=CHEATER.sealed_amount))


@pytest.mark.parametrize("change", [{"auction": 2}, {"chain_id": 1}, {"board": bytes(20)}], ids=min)
def test_an_entry_from_elsewhere_is_refused(change):
    assert_refused(make_entry(CHEATER), replace(PLACE, **change))


def test_an_entry_proved_under_another_versions_tag_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(entry_module, "tag", lambda name: tag(name).replace(b"/1/", b"/2/"))
        entry = make_entry(CHEATER)
    assert_refused(entry)
