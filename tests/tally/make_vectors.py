"""Writes the pinned vectors of both protocols: `python -m tests.tally.make_vectors`.

It writes only the files that are missing, since each run draws new nonces. Delete one only for a
new version of the wire format.
"""

import json
from hashlib import sha256
from pathlib import Path

from tests.ring.seats import Seats
from tests.tally.network import Network, players_of
from tests.tally.pieces import Settled
from vickrey_chain.escrow.audit import record_file
from vickrey_chain.escrow.ring.protocol import entry as ring_entry
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.protocol import prover
from vickrey_chain.escrow.tally.protocol.messages import Frame
from vickrey_chain.escrow.tally.protocol.short_proof.envelope import PieceEnvelope
from vickrey_chain.escrow.tally.protocol.state import Checkpoint
from vickrey_chain.escrow.tally.protocol.verifier import Win
from vickrey_chain.model.place import Place

TESTS = Path(__file__).parent.parent
PLACE = Place(31337, bytes(range(0xA0, 0xB4)), 7)
AUCTION = "0x" + "5" * 40 + "/7"
BITS = 2
_RANDOM = " Bytes are in hexadecimal. Proofs and blinders are random: verify them, do not compare."


def bids_of(amounts):
    return [SecretBid.new(wallet_key(seat), PLACE, ticks) for seat, ticks in enumerate(amounts)]


def wallet_key(seat):
    return bytes([seat + 1]) * 32


def head(about, bids, make_entry):
    seats = [
        {
            "wallet_key": wallet_key(seat),
            "ticks": bid.ticks,
            "secret": bid.secret,
            "bidder": bid.member.bidder,
            "entry": make_entry(bid),
            "member_hash": bid.member.hash,
        }
        for seat, bid in enumerate(bids)
    ]
    return {"version": 1, "about": about, "place": vars(PLACE), "bits": BITS, "seats": seats}


def describe(checkpoint):
    fields = {name: getattr(checkpoint, name) for name in ("attempt", "epoch", "step", "price")}
    seats = [hashes._asdict() for hashes in checkpoint.seats]
    return fields | {
        "joint_key": checkpoint.joint_key.xy,
        "tallies": checkpoint.tallies,
        "seats": seats,
    }


def tally():
    about = (
        "A second attempt, after seat 1 was ejected. It ends in a tie, so it has every round. "
        "Bytes are in hexadecimal. Proofs and blinders are random: verify them, do not compare."
    )
    return play(about, [2, 3, 2], 1, [0, 2])


def outright():
    return play("One unit, won outright by seat 2." + _RANDOM, [1, 0, 3], 1)


def two_units():
    return play("Two units, won outright by seats 0 and 2." + _RANDOM, [3, 1, 2], 2)


def three_units():
    about = "Three units, after seat 1 was ejected. Seat 3 wins one, and three seats draw for two."
    return play(about + _RANDOM, [2, 3, 2, 3, 2], 3, [0, 2, 3, 4])


def play(about, amounts, units, remaining=None):
    bids = bids_of(amounts)
    players = players_of(bids, BITS, units)
    result = Checkpoint.first(players.params, 1, 2, remaining) if remaining else players.first
    network, steps = Network(players, result).run(), []
    envelopes = {(each.slot, each.seat): each for each in map(network.open, network.sent)}
    while not isinstance(result, Win):
        step, messages = players.step(result), []
        while step.result is None:
            envelope = envelopes[step.slot, min(step.waiting)]
            slot, seat, context, _, message, _ = envelope
            fields = {"round": slot.round, "seat": seat, "context": context, "message": message}
            if not slot.round.is_opening:
                fields["frame"] = Frame(slot.epoch, slot.venue, message)
            messages.append(fields | {"envelope": envelope})
            step.accept(seat, message)
        steps.append({"checkpoint": describe(result), "digest": step.origin, "messages": messages})
        last, result = result, step.result
    records = {s: b"".join(players.preimages.items(last.seats[s].transcript)) for s in last.active}
    return head(about, bids, prover.make_entry) | {
        "units": units,
        "steps": steps,
        "tallies": players.preimages.items(last.tallies),
        "price": last.price,
        "winner": result.seat if units == 1 else None,
        "winners": result.winners,
        "tied": result.tied,
        "record_file": json.loads(record_file.encode(PLACE.chain_id, AUCTION, records)),
    }


def short_proof(about, amounts, bits, units=1, remaining=None):
    bids = bids_of(amounts)
    auction = Settled.bidding(bids, bits, units, remaining)
    params, last, pieces = auction.params, auction.last, []
    for seat, piece in auction.pieces.items():
        envelope = PieceEnvelope(seat, last.seats_hash, piece).signed(params, bids[seat].signer)
        pieces.append({"seat": seat, "piece": piece, "envelope": envelope})
    return head(about + _RANDOM, bids, prover.make_entry) | {
        "bits": bits,
        "units": units,
        "settled": describe(last),
        "digest": last.digest(params),
        "seats_hash": last.seats_hash,
        "winners": auction.win.winners,
        "tied": [{"seat": seat, "seed": seed} for seat, seed in auction.claim.tied.items()],
        "standings": auction.claim.standings,
        "pieces": pieces,
    }


def ring():
    about = (
        "Every post, and every letter to seat 2, who wins. Each seat's codes derive from its "
        "secret. Bytes are in hexadecimal. Proofs and nonces are random: verify them."
    )
    bids = bids_of([2, 1, 3])
    seats = Seats(bids, BITS).play()
    letters = [
        letter.label._asdict()
        | {"sealed": sealed, "payload_sha256": sha256(letter.payload).digest()}
        for sealed, letter in seats.letters.items()
        if letter.recipient == 2
    ]
    return head(about, bids, ring_entry.make_entry) | {
        "codes_contexts": [seats.params.context("ring-codes", seat) for seat in range(3)],
        "letters": letters,
        "posts": [post._asdict() for post in seats.posts],
        "price": seats.board.price,
        "winning_pieces": seats.provers[2].winning_pieces(),
    }


def plain(value):
    if hasattr(value, "__bytes__"):
        return bytes(value).hex()
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    return list(map(plain, value)) if isinstance(value, list | tuple) else value


FILES = {
    "tally/vectors.json": tally,
    "tally/vectors-outright.json": outright,
    "tally/vectors-two-units.json": two_units,
    "tally/vectors-three-units.json": three_units,
    "tally/pieces-one-unit.json": lambda: short_proof(
        "One unit of 32 bits, won outright.", [70_000, 4_000_000_000, 123_456_780], 32
    ),
    "tally/pieces-two-units.json": lambda: short_proof(
        "Two units, won outright.", [21, 12, 30, 3], 5, 2
    ),
    "tally/pieces-draw.json": lambda: short_proof(
        "Two units, one of them drawn, after an ejection.", [5, 7, 5, 6, 2], 3, 2, [0, 2, 3, 4]
    ),
    "tally/pieces-price-0.json": lambda: short_proof("One bit, and a price of 0.", [0, 1], 1),
    "ring/vectors.json": ring,
}

if __name__ == "__main__":
    for name, make in FILES.items():
        if not (TESTS / name).exists():
            (TESTS / name).write_text(json.dumps(plain(make()), indent=1) + "\n")
