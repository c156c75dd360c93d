"""Finds the price's last 1 digit in the settled transcripts.

After a rewind a seat has sent several messages for one digit, and only the transcripts say which
count. They hold no contexts, so the checkpoint before the digit is rebuilt and the digit replayed.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from vickrey_chain.crypto.elgamal import Ciphertext
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, POINT_SIZE
from vickrey_chain.errors import FailedCheck
from vickrey_chain.escrow.tally.protocol.messages import Frame, Proved
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.short_proof.piece import Sent
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Checkpoint, Holding, SeatHashes
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier

_TALLIES_A_DIGIT = 3


class Played(NamedTuple):
    """A seat's input at the digit, and each of its messages after that."""

    hi: Ciphertext
    sent: tuple[Sent, ...]


def require_played(params: AuctionParams, preimages: PreimageStore, settled: Checkpoint) -> None:
    """Require that the price is the one that the stored tallies spell out."""
    decrypted = preimages.items(settled.tallies)[_TALLIES_A_DIGIT - 1 :: _TALLIES_A_DIGIT]
    if [int(each != bytes(IDENTITY)) for each in decrypted] != _digits(params, settled.price):
        raise FailedCheck("the settled price is not the one that was played")


def last_one(
    params: AuctionParams, preimages: PreimageStore, settled: Checkpoint, checked: int | None = None
) -> dict[int, Played]:
    """Each seat's part, at a price that is not 0. Raises `MissingPreimage` for a gap.

    Only the proofs of the seat `checked` are verified again, which shows the contexts to be right.
    """
    digits, rounds = _digits(params, settled.price), params.digit_rounds
    while not digits.pop():
        pass
    transcripts = {seat: preimages.items(settled.seats[seat].transcript) for seat in settled.active}
    if any(len(items) != 1 + params.bits * len(rounds) for items in transcripts.values()):
        raise FailedCheck("a settled transcript has too few or too many messages")
    first, undone = 1 + len(digits) * len(rounds), params.bits - len(digits)
    seats = list(settled.seats)
    for seat, items in transcripts.items():
        holding = _holding_after(params, preimages, seat, items, digits)
        transcript = preimages.earlier(seats[seat].transcript, undone * len(rounds))
        seats[seat] = SeatHashes(preimages.put(bytes(holding)), transcript)
    epoch, venue, _ = _frame(transcripts[settled.active[0]][first])
    start = replace(
        settled,
        epoch=epoch,
        step=len(digits) + 1,
        price=settled.price >> undone,
        tallies=preimages.earlier(settled.tallies, undone * _TALLIES_A_DIGIT),
        seats=tuple(seats),
    )

    step = StepVerifier(params, preimages, start, venue)
    sent: dict[int, list[Sent]] = {seat: [] for seat in transcripts}
    for position, round_ in enumerate(rounds, first):
        for seat, items in transcripts.items():
            message = _frame(items[position]).message
            sent[seat].append(Sent(step.context(seat), Proved.decode(round_, params.bits, message)))
            step.accept(seat, message, own=seat != checked)
    return {
        seat: Played(Ciphertext(*own_input.message.points), tuple(later))
        for seat, (own_input, *later) in sent.items()
    }


def _holding_after(
    params: AuctionParams,
    preimages: PreimageStore,
    seat: int,
    items: Sequence[bytes],
    digits: Sequence[int],
) -> Holding:
    """The seat's holding once these digits of the price had been played."""
    unplayed = _frame(items[0]).message[POINT_SIZE * len(digits) : POINT_SIZE * params.bits]
    member, _, hi, lo = Holding.first(params.members[seat])
    by_digit = {1: hi, 0: lo}
    inputs = items[1 :: len(params.digit_rounds)]
    for digit, latest in dict(zip(digits, inputs, strict=False)).items():
        by_digit[digit] = Ciphertext(*CURVE.decode_all(_frame(latest).message[: 2 * POINT_SIZE]))
    return Holding(
        member, preimages.put_digits(CURVE.decode_all(unplayed)), by_digit[1], by_digit[0]
    )


def _digits(params: AuctionParams, price: int) -> list[int]:
    return [price >> shift & 1 for shift in reversed(range(params.bits))]


def _frame(item: bytes) -> Frame:
    return Frame.decode_all(item)[0]
