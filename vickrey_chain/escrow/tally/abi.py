"""The tally protocol's values, to and from the structs of `contracts/tally`."""

from collections.abc import Mapping, Sequence
from typing import Any

from vickrey_chain.chain.logs import Event
from vickrey_chain.crypto.elgamal import PLAIN_ZERO, Ciphertext
from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.crypto.secp256k1 import IDENTITY, Point
from vickrey_chain.escrow.play.board import require
from vickrey_chain.escrow.seat.entry import Member
from vickrey_chain.escrow.tally.protocol.messages import Opening
from vickrey_chain.escrow.tally.protocol.state import (
    AuctionParams,
    Certificate,
    Checkpoint,
    Holding,
    Round,
    SeatHashes,
)
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier

Struct = tuple[Any, ...]
NO_TIE_OPENING = (
    Holding(ZERO_HASH, ZERO_HASH, PLAIN_ZERO, PLAIN_ZERO),
    Opening(0, 0),
    Opening(0, 0),
)


def ciphertext(value: Ciphertext) -> Struct:
    return value.ephemeral.coordinates, value.masked.coordinates


def holding(value: Holding) -> Struct:
    return value.member, value.digits, ciphertext(value.hi), ciphertext(value.lo)


def member(value: Member) -> Struct:
    points = value.commitment.coordinates, value.key.coordinates
    return value.bidder, value.signer, value.seed_hash, *points


def checkpoint(value: Checkpoint) -> Struct:
    numbers = value.attempt, value.epoch, value.step, value.price
    return *numbers, value.joint_key.coordinates, value.tallies, value.seats_hash


def signature(value: bytes) -> Struct:
    return value[:32], value[32:]


def certificate(params: AuctionParams, value: Certificate) -> Struct:
    signatures = [signature(each) for each in value.signatures]
    members = [member(each) for each in params.members]
    return checkpoint(value.checkpoint), list(value.checkpoint.seats), members, signatures


def tie_opening(held: Holding, lo: Opening, hi: Opening) -> Struct:
    return holding(held), lo.randomness, bool(hi.bit), hi.randomness, hi.seed


def draw_opening(held: Holding, lo: Opening, hi: Opening) -> Struct:
    return holding(held), bool(lo.bit), lo.randomness, bool(hi.bit), hi.randomness, hi.seed


def post(step: StepVerifier, seat: int, message: bytes) -> Struct:
    held, digit, later = held_for_post(step, seat), IDENTITY, ZERO_HASH
    if step.slot.round is Round.INPUT:
        digit, later = step.preimages.next_digit(held.digits)
    return holding(held), digit.coordinates, later, message


def held_for_post(step: StepVerifier, seat: int) -> Holding:
    """The holding whose hash the contract has. After round 1 of a digit, its Lo is the input."""
    if Round.INPUT < step.slot.round.kind <= Round.REVEAL:
        return step.holding_if(seat, 0)
    return step.holding(seat)


def read_checkpoint(fields: Mapping[str, Any], seats: Sequence[Mapping[str, Any]]) -> Checkpoint:
    attempt, epoch, step, price = (fields[name] for name in ("attempt", "epoch", "step", "price"))
    key, hashes = Point.from_xy(words(fields["jointKey"])), tuple(SeatHashes(**s) for s in seats)
    value = Checkpoint(attempt, epoch, step, price, key, fields["tallies"], hashes)
    require(value.seats_hash == fields["seats"], "a checkpoint does not match its seats' hashes")
    return value


OPENING_EVENTS = ("WinOpened", "TieOpened", "DrawOpened")


def read_openings(events: Sequence[Event]) -> tuple[dict[int, Opening], dict[int, Opening]]:
    """Of Lo and of Hi, by seat, from `WinOpened`, `TieOpened` and `DrawOpened`."""
    lo: dict[int, Opening] = {}
    hi: dict[int, Opening] = {}
    for event in events:
        args, seat = event.args, event.args["seat"]
        require(seat not in lo, f"seat {seat} has two openings")
        if event.name == "WinOpened":
            lo[seat] = Opening(1, args["randomness"])
            continue
        bits = (False, args["tied"]) if event.name == "TieOpened" else (args["lo"], args["hi"])
        lo[seat] = Opening(int(bits[0]), args["loRandomness"])
        hi[seat] = Opening(int(bits[1]), args["hiRandomness"], args["seed"])
    return lo, hi


def unnamed(value: Any) -> Any:
    """A decoded value, in the form in which it can be sent back."""
    if isinstance(value, Mapping):
        return tuple(map(unnamed, value.values()))
    return list(map(unnamed, value)) if isinstance(value, list) else value


def words(value: Any) -> bytes:
    """A decoded struct of fixed size, as `abi.encode` lays it out."""
    if isinstance(value, Mapping):
        value = tuple(value.values())
    if isinstance(value, tuple):
        return b"".join(map(words, value))
    return value.to_bytes(32) if isinstance(value, int) else bytes(value)
