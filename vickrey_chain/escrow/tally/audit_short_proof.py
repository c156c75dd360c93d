"""Audits a tally auction's result by its short proof."""

from vickrey_chain.escrow.play.audit_run import AuditRun, Incomplete, Result, name_missing_records
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.protocol.short_proof.claim import Claim
from vickrey_chain.escrow.tally.protocol.short_proof.verifier import Unproved, verify
from vickrey_chain.escrow.tally.protocol.state import Checkpoint
from vickrey_chain.inputs.text import name_seats
from vickrey_chain.model.report import PriceDigit


def audit_short_proof(run: AuditRun, view: TallyView, settled: Checkpoint) -> Result:
    with run.check(
        "short proof",
        f"Every remaining seat's piece holds. Together they prove the price, and show "
        f"{run.describe_winners()}. They say nothing of the other messages of play.",
    ):
        run.at = view.awarded
        claim = Claim.of(view.params, run.snapshot.stored.active, settled, view.win())
        run.at = None
        try:
            verify(claim, {seat: event.args["piece"] for seat, event in view.pieces.items()})
        except Unproved as error:
            raise _incomplete(run, view, claim, error) from None
    report, forced = run.report, {checkpoint.step - 1 for checkpoint in view.held}
    report.evidence, report.tied = "short proof", sorted(claim.tied)
    report.digits = [
        PriceDigit(int(value), "", "", "", step in forced)
        for step, value in enumerate(f"{claim.price:0{view.params.bits}b}", 1)
    ]
    return Result(sorted(claim.winners), claim.price)


def _incomplete(run: AuditRun, view: TallyView, claim: Claim, error: Unproved) -> Incomplete:
    """Any seat can withhold or spoil its piece, so that does not show the result to be false."""
    unrecorded = claim.remaining - {*view.records, *run.records}
    for seat in unrecorded:
        run.report.seats[seat].record_missing = True
    problem = f"the short proof does not hold ({error})"
    if absent := claim.remaining - view.pieces.keys():
        problem = f"the short proof has no piece from {name_seats(absent)}"
    return Incomplete(
        f"{problem}, and {name_missing_records(unrecorded)}. Bidders publish their records "
        "two timeouts after settlement, or as soon as a spoiled piece is on chain. Any bidder "
        "can publish all (`vickrey record`)"
    )
