"""The private half: one seat's piece.

    a winner's Hi   r, for Hi = Enc(1; r)
    a loser's Hi    a proof of v, r and u, for Hi = Enc(v; r) and O = v·(p·G - C) + u·H
    the margin      a range proof, or in the draw a proof of its blinding

A loser's v is 1 and its margin 0 just when it bid the price. Only scalars show that, so the
price-setter does the same curve operations as any other loser.
"""

from vickrey_chain.crypto import range_proof, sigma
from vickrey_chain.crypto.secp256k1 import CURVE
from vickrey_chain.errors import BadInput, FailedCheck
from vickrey_chain.escrow.tally.protocol.preimages import PreimageStore
from vickrey_chain.escrow.tally.protocol.prover import Prover
from vickrey_chain.escrow.tally.protocol.short_proof import history, relations
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim, Standing
from vickrey_chain.escrow.tally.protocol.short_proof.piece import (
    Digit,
    OpenedHi,
    Piece,
    ProvedHi,
    last_context,
)
from vickrey_chain.escrow.tally.protocol.state import AuctionParams, Checkpoint, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier, Win


def make(
    prover: Prover, params: AuctionParams, preimages: PreimageStore, settled: Checkpoint, win: Win
) -> bytes:
    """The seat's piece, with fresh randomness. Raises `MissingPreimage` for a gap.

    Whether a seat can prove a false result would tell of its bid. So the result is first checked
    against what was played, by public means. A false one raises `FailedCheck` whatever the bid.
    """
    seat = prover.seat
    if seat not in settled.active:
        raise BadInput("a seat that was ejected has no piece")
    claim = Claim.of(params, settled.active, settled, win)
    history.require_played(params, preimages, settled)
    _require_opened(params, preimages, settled, win)

    value, blinding = claim.open_margin(seat, prover.bid.ticks, prover.bid.blinding)
    digit = _digit(prover, claim, preimages, blinding) if claim.needs_digit else None
    context, margin = last_context(claim, seat, digit), claim.margin(seat)
    proof: range_proof.Proof | sigma.Proof
    if claim.standings[seat] is Standing.TIED:
        proof = sigma.prove(CURVE, context, relations.bid_the_price(margin), [blinding])
    else:
        proof = range_proof.prove(
            range_proof.Statement(context, margin, claim.width), value, blinding
        )
    return bytes(Piece(digit, proof))


def _require_opened(
    params: AuctionParams, preimages: PreimageStore, settled: Checkpoint, win: Win
) -> None:
    step = StepVerifier(params, preimages, settled, Venue.RELAY)
    for seat, opening in (*win.lo.items(), *win.hi.items()):
        step.accept(seat, bytes(opening))
    if step.result != win:
        raise FailedCheck("the openings do not show these winners")


def _digit(prover: Prover, claim: Claim, preimages: PreimageStore, margins_blinding: int) -> Digit:
    seat = prover.seat
    hi, sent = history.last_one(claim.params, preimages, claim.settled, checked=seat)[seat]
    value, randomness, _ = prover.open_hi(claim.settled)
    if claim.standings[seat] is Standing.ABOVE:
        return Digit(OpenedHi(randomness), sent)
    relation = relations.counts_only_at_the_price(claim.joint_key, hi, claim.margin(seat))
    witness = [value, randomness, -value * margins_blinding]
    return Digit(ProvedHi(hi, sigma.prove(CURVE, claim.context(seat), relation, witness)), sent)
