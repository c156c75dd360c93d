"""Version 1 of the wire format. A change that fails these needs a new version."""

import json
from pathlib import Path

from coincurve import PublicKey

from tests.support.tally import Players
from tests.tally.make_vectors import describe, plain
from tests.tally.pinned import Pinned, hashed, signer_of, tag, unhex
from vickrey_chain.audit import record_file
from vickrey_chain.crypto.secp256k1 import ORDER
from vickrey_chain.seat import entry
from vickrey_chain.tally import envelope, relations
from vickrey_chain.tally.messages import Frame
from vickrey_chain.tally.state import Checkpoint, Round

VECTORS = Pinned(Path(__file__).with_name("vectors.json"))
MESSAGES = [(step, item) for step in VECTORS["steps"] for item in step["messages"]]
# How much of a message is the same each time. The rest is proofs and fresh randomness.
DERIVED_BYTES = {
    Round.SETUP: 66,
    Round.INPUT: 66,
    Round.REVEAL: 33,
    Round.OPEN_LO: 33,
    Round.OPEN_HI: 65,
}


def test_the_vectors_are_of_this_version_and_have_every_round():
    assert VECTORS["version"] == entry.VERSION == envelope.VERSION == record_file.VERSION
    assert {item["round"] for _, item in MESSAGES} == set(Round)


def test_the_entries_hold_and_give_back_their_bids():
    VECTORS.assert_entries_hold(relations.knows_key)


def test_every_message_verifies_and_leads_to_the_pinned_checkpoints_and_outcome():
    players = Players(VECTORS.bids, VECTORS["bits"])
    inbox, result = envelope.Inbox(players.table), Checkpoint.first(players.table, 1, 2, [0, 2])
    inbox.expect(1, 2, 2)
    for pinned in VECTORS["steps"]:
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
            assert opened.signed(players.table, VECTORS.bids[seat].signer) == opened
            assert players.provers[seat].message(step)[:size] == message[:size]
            step.accept(seat, message)
        result = step.result
    assert plain(players.archive.items(step.start.tallies)) == VECTORS["tallies"]
    assert (step.start.price, result.seat) == (VECTORS["price"], VECTORS["winner"])


def test_envelopes_have_the_stated_layout_and_signatures():
    for step, item in MESSAGES:
        data, at, seat = unhex(item["envelope"]), step["checkpoint"], item["seat"]
        head = b"\1" + at["attempt"].to_bytes(4) + at["epoch"].to_bytes(4)
        head += bytes([at["step"], item["round"], seat]) + unhex(item["context"])
        agreement = data[44:108] if item["round"] in (1, 2, 6) else b""
        assert data[:-64] == head + agreement + unhex(item["message"])
        signed = hashed(tag("tally-envelope"), VECTORS.place_bytes, data[:-64])
        assert signer_of(signed, data[-64:]) == VECTORS.signer(seat)
        assert not agreement or signer_of(unhex(step["digest"]), agreement) == VECTORS.signer(seat)


def test_frames_and_contexts_follow_the_stated_formulas():
    running, said, round_ = [bytes(32)] * 3, b"", None
    for step, item in MESSAGES:
        seat, message = item["seat"], unhex(item["message"])
        if item["round"] != round_:
            said, round_ = hashed(*running), item["round"]
        context = hashed(
            tag("tally"), unhex(step["digest"]), bytes([0, round_]), said, bytes([seat])
        )
        assert context.hex() == item["context"]
        if round_ < Round.OPEN_LO:
            frame = (
                step["checkpoint"]["epoch"].to_bytes(4) + b"\0" + len(message).to_bytes(2) + message
            )
            assert frame.hex() == item["frame"]
            running[seat] = hashed(running[seat], frame)
    last = VECTORS["steps"][-1]["checkpoint"]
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
    pinned = VECTORS["record_file"]
    name = pinned["chain_id"], pinned["auction"]
    records = record_file.decode(*name, json.dumps(pinned).encode())
    assert json.loads(record_file.encode(*name, records)) == pinned
    assert {seat: plain(Frame.decode_all(record)) for seat, record in records.items()} == {
        seat: [item["frame"] for _, item in MESSAGES if item["seat"] == seat and "frame" in item]
        for seat in (0, 2)
    }
