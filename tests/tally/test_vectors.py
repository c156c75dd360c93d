"""Version 1 of the wire format. A change that fails these needs a new version."""

import json
from math import perm
from pathlib import Path

import pytest
from coincurve import PublicKey

from tests.tally.make_vectors import describe, plain
from tests.tally.network import players_of
from tests.tally.pinned import Pinned, hashed, signer_of, tag, unhex
from vickrey_chain.crypto.elgamal import Ciphertext
from vickrey_chain.crypto.secp256k1 import CURVE, ORDER, G
from vickrey_chain.escrow.audit import record_file
from vickrey_chain.escrow.seat import entry
from vickrey_chain.escrow.tally.protocol import envelope, relations
from vickrey_chain.escrow.tally.protocol.messages import Frame
from vickrey_chain.escrow.tally.protocol.state import Round

VECTORS = Pinned(Path(__file__).with_name("vectors.json"))
FILES = {file.stem: Pinned(file) for file in sorted(Path(__file__).parent.glob("vectors*.json"))}
each_file = pytest.mark.parametrize("vectors", FILES.values(), ids=FILES)
# How much of a message is the same each time. The rest is proofs and fresh randomness.
DERIVED_BYTES = {
    Round.SETUP: 66,
    Round.INPUT: 66,
    Round.REVEAL: 33,
    Round.OPEN_LO: 33,
    Round.OPEN_HI: 65,
}


def messages_of(vectors):
    return [(step, item) for step in vectors["steps"] for item in step["messages"]]


def test_the_vectors_are_of_this_version_and_have_every_round():
    assert VECTORS["version"] == entry.VERSION == envelope.VERSION == record_file.VERSION
    assert {item["round"] for _, item in messages_of(VECTORS)} == set(Round)


@each_file
def test_the_entries_hold_and_give_back_their_bids(vectors):
    vectors.assert_entries_hold(relations.knows_key)


@each_file
def test_every_message_verifies_and_leads_to_the_pinned_checkpoints_and_outcome(vectors):
    players = players_of(vectors.bids, vectors["bits"], vectors.get("units", 1))
    inbox, result = envelope.Inbox(players.params), vectors.first_checkpoint(players.params)
    inbox.expect(result.attempt, result.epoch, result.epoch)
    for pinned in vectors["steps"]:
        step = players.step(result)
        assert (plain(describe(result)), step.origin.hex()) == (
            pinned["checkpoint"],
            pinned["digest"],
        )
        for item in pinned["messages"]:
            seat, message = item["seat"], unhex(item["message"])
            opened, size = inbox.add(unhex(item["envelope"])), DERIVED_BYTES.get(item["round"], 0)
            assert (opened.slot, opened.seat, opened.message) == (step.slot, seat, message)
            assert opened.context == step.context(seat) == unhex(item["context"])
            assert opened.signed(players.params, vectors.bids[seat].signer) == opened
            assert players.provers[seat].message(step)[:size] == message[:size]
            step.accept(seat, message)
        result = step.result
    assert plain(players.preimages.items(step.start.tallies)) == vectors["tallies"]
    assert step.start.price == vectors["price"]
    assert result.winners == vectors.get("winners", [vectors["winner"]])


def test_the_pair_rounds_of_three_units_follow_the_stated_formulas():
    vectors = FILES["vectors-three-units"]
    seats = vectors.remaining
    secret = sum(vectors.bids[seat].key for seat in seats)
    for digit, ones in ((1, 4), (2, 1)):
        messages = vectors["steps"][digit]["messages"]
        assert [item["round"] for item in messages[:: len(seats)]] == [2, 3, 8, 9, 4, 5]
        sums = {}
        for factors, round_ in enumerate((2, 3, 8, 9), 1):
            terms = [unhex(item["message"])[:66] for item in messages if item["round"] == round_]
            total = sums[round_] = Ciphertext.sum([Ciphertext(*CURVE.decode_all(t)) for t in terms])
            assert total.masked - secret * total.ephemeral == perm(ones, factors) * G
        assert plain([sums[2], sums[9]]) == vectors["tallies"][3 * digit - 3 :][:2]


def test_the_draw_for_two_of_three_units_follows_the_stated_formula():
    vectors = FILES["vectors-three-units"]
    left, seeds = [0, 2, 4], [bytes(32)] * 5
    for _, item in messages_of(vectors):
        if item["round"] == 7 and item["seat"] in left:
            seeds[item["seat"]] = unhex(item["message"])[33:]
    assert vectors["tied"] == left
    h = hashed(tag("tie"), *seeds)
    first = left.pop(int.from_bytes(h) % 3)
    second = left[int.from_bytes(hashed(tag("tie"), h)) % 2]
    assert vectors["winners"] == sorted([3, first, second])


@each_file
def test_envelopes_have_the_stated_layout_and_signatures(vectors):
    for step, item in messages_of(vectors):
        data, at, seat = unhex(item["envelope"]), step["checkpoint"], item["seat"]
        head = b"\1" + at["attempt"].to_bytes(4) + at["epoch"].to_bytes(4)
        head += bytes([at["step"], item["round"], seat]) + unhex(item["context"])
        agreement = data[44:108] if item["round"] in (1, 2, 6) else b""
        assert data[:-64] == head + agreement + unhex(item["message"])
        signed = hashed(tag("tally-envelope"), vectors.place_bytes, data[:-64])
        assert signer_of(signed, data[-64:]) == vectors.signer(seat)
        assert not agreement or signer_of(unhex(step["digest"]), agreement) == vectors.signer(seat)


@each_file
def test_frames_and_contexts_follow_the_stated_formulas(vectors):
    running, said, round_ = [bytes(32)] * len(vectors["seats"]), b"", None
    for step, item in messages_of(vectors):
        seat, message = item["seat"], unhex(item["message"])
        if item["round"] != round_:
            said, round_ = hashed(*running), item["round"]
        context = hashed(
            tag("tally"), unhex(step["digest"]), bytes([0, round_]), said, bytes([seat])
        )
        assert context.hex() == item["context"]
        if round_ not in (6, 7):
            frame = (
                step["checkpoint"]["epoch"].to_bytes(4) + b"\0" + len(message).to_bytes(2) + message
            )
            assert frame.hex() == item["frame"]
            running[seat] = hashed(running[seat], frame)
    last = vectors["steps"][-1]["checkpoint"]
    assert plain(running) == [hashes["transcript"] for hashes in last["seats"]]


def test_an_entrys_proof_follows_the_stated_formula():
    generator = PublicKey.from_secret((1).to_bytes(32))
    for seat in VECTORS["seats"]:
        data = unhex(seat["entry"])
        statement, key, challenge, response = data[:167], data[134:167], data[167:199], data[199:]
        context = hashed(tag("entry"), VECTORS.place_bytes, unhex(seat["bidder"]), statement)
        negated = (ORDER - int.from_bytes(challenge)).to_bytes(32)
        commitment = PublicKey(key).multiply(negated).add(response).format()
        running = hashed(
            hashed(tag("sigma"), context), commitment, key, bytes(2), generator.format()
        )
        assert int.from_bytes(running) % ORDER == int.from_bytes(challenge)


def test_the_record_file_holds_each_remaining_seats_frames():
    pinned, messages = VECTORS["record_file"], messages_of(VECTORS)
    name = pinned["chain_id"], pinned["auction"]
    records = record_file.decode(*name, json.dumps(pinned).encode())
    assert json.loads(record_file.encode(*name, records)) == pinned
    assert {seat: plain(Frame.decode_all(record)) for seat, record in records.items()} == {
        seat: [item["frame"] for _, item in messages if item["seat"] == seat and "frame" in item]
        for seat in (0, 2)
    }
