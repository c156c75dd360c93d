"""Audits a tally auction: its forced steps, and then its record or else its short proof."""

from collections.abc import Mapping
from typing import Any

from vickrey_chain.crypto.hashing import ZERO_HASH, digest
from vickrey_chain.errors import BadInput, Cheated, Malformed
from vickrey_chain.escrow.play.audit_run import AuditRun, Incomplete, Result, name_missing_records
from vickrey_chain.escrow.play.board import Inconsistent, require
from vickrey_chain.escrow.tally.abi import words
from vickrey_chain.escrow.tally.audit_short_proof import audit_short_proof
from vickrey_chain.escrow.tally.board import TallyView
from vickrey_chain.escrow.tally.protocol.messages import Frame
from vickrey_chain.escrow.tally.protocol.state import Checkpoint, Round, Venue
from vickrey_chain.escrow.tally.protocol.verifier import StepVerifier, Win
from vickrey_chain.escrow.tally.record_parts import running_hashes
from vickrey_chain.model.report import Ejection, PriceDigit, Replacement


def audit_play(run: AuditRun) -> Result | None:
    view = TallyView.before_play(run.auction, run.snapshot.members())
    with run.check(
        "forced steps",
        "Each post on chain holds, and only seats that missed a deadline were ejected.",
    ):
        _follow_chain(run, view)
    if view.settled is None:
        return None
    has_records = {*view.records, *run.records} >= set(view.settled.active)
    has_pieces = view.pieces.keys() >= set(view.settled.active)
    if has_records or not (has_pieces or run.auction.extras.short_proof):
        return _audit_record(run, view, view.settled)
    return audit_short_proof(run, view, view.settled)


def _audit_record(run: AuditRun, view: TallyView, settled: Checkpoint) -> Result:
    with run.check(
        "record",
        "Every remaining seat's messages are at hand, and match the hash that was settled.",
    ):
        frames = _gather_records(run, view, settled)
    run.report.evidence = "record"
    with run.check(
        "proofs", "Every message's proof holds, so each input follows from a sealed bid."
    ):
        last = _replay(run, view, frames)
    with run.check(
        "price", "B, P and D, added up anew, give each digit of the price that was settled."
    ):
        _compare_settlement(run, view, last, settled)
    with run.check("winner", f"The openings hold, and show {run.describe_winners()}."):
        win = _find_winner(run, view, last)
    run.report.tied = win.tied
    return Result(win.winners, last.price)


def _follow_chain(run: AuditRun, view: TallyView) -> None:
    time_of, timeout = run.auction.node.time_of, view.terms.timeout
    origin = ZERO_HASH
    for event in run.events():
        step, deadline = view.forced, view.deadline
        where = step.slot.describe() if step else ""
        if event.name != "RoundOpened":
            _require_round_opened(view)
        if event.name == "Posted" and step is not None and step.slot.round is Round.INPUT:
            _check_digit(event.args["post"])
        view.apply(event)
        origin = view.forced.origin if view.forced else origin
        if event.name == "RoundOpened":
            require(view.deadline == time_of(event) + timeout, "a round has the wrong deadline")
        elif event.name == "StepDropped":
            in_time = deadline is not None and time_of(event) < deadline
            require(in_time, "a step was replaced too late")
            run.report.replacements.append(Replacement(where, event.transaction))
        elif event.name == "Ejected" and step is not None:
            is_overdue = deadline is not None and time_of(event) >= deadline
            require(is_overdue, "seats were ejected too early")
            run.report.ejections.append(Ejection(sorted(step.waiting), where, event.transaction))
    _require_round_opened(view)
    remaining = list(view.held[-1].active)
    require(remaining == run.snapshot.stored.active, "the escrow has ejected other seats")
    _compare_with_storage(run, view, origin)


def _require_round_opened(view: TallyView) -> None:
    step, opened = view.forced, view.round_opened
    if step is not None:
        announced = opened is not None and opened.args["round"] == step.slot.round
        require(announced, "the opening of a round is missing")


def _check_digit(post: Mapping[str, Any]) -> None:
    link = digest(post["laterDigits"], words(post["digit"]))
    require(link == post["holding"]["digits"], "a post names a digit that is not the seat's next")


def _compare_with_storage(run: AuditRun, view: TallyView, origin: bytes) -> None:
    """No later event builds on a step that was cut short, so only the board can vouch for it."""
    auction, block = run.auction, run.snapshot.head.number
    stored = auction.node.read(auction.board, "lastForced", auction.number, at=block)
    is_held = stored["origin"] == origin and view.matches_storage(block)
    require(is_held, "the last forced step is not the one that the board holds")


def _gather_records(run: AuditRun, view: TallyView, settled: Checkpoint) -> dict[int, list[Frame]]:
    require(settled.active == view.held[0].active, "the settled checkpoint has other seats")
    require(view.records.keys() <= set(settled.active), "a record is of no remaining seat")
    frames = {}
    for seat in settled.active:
        run.at = view.records.get(seat)
        record = view.published_record(seat) if run.at else run.records.get(seat)
        if record is None:
            run.report.seats[seat].record_missing = True
            continue
        try:
            frames[seat] = _frames(record, settled.seats[seat].transcript)
        except Malformed as error:
            if run.at is None:  # that is a fault of the file, not of the auction
                raise BadInput(f"the record file is wrong for seat {seat}: {error}") from None
            raise Cheated(seat, "record", str(error)) from None
    run.at = None
    if missing := [seat for seat in settled.active if seat not in frames]:
        fix = "Any bidder can publish it"
        if view.terms.hashes_only:
            fix = "Ask a bidder for the record file"
        raise Incomplete(f"{name_missing_records(missing)}. {fix} (`vickrey record`)")
    return frames


def _frames(record: bytes, transcript: bytes) -> list[Frame]:
    frames = Frame.decode_all(record)
    if running_hashes(map(bytes, frames))[-1] != transcript:
        raise Malformed("its messages do not match the running hash that was settled")
    return frames


def _replay(run: AuditRun, view: TallyView, frames: dict[int, list[Frame]]) -> Checkpoint:
    for seat, own in frames.items():
        run.at = view.records.get(seat)
        if len(own) != 1 + view.params.bits * len(view.params.digit_rounds):
            raise Cheated(seat, "record", "it has too few or too many messages")
    checkpoint, step = view.held[0], None
    for round_ in zip(*frames.values(), strict=True):
        step = step or StepVerifier(view.params, view.preimages, checkpoint, round_[0].venue)
        for seat, frame in zip(frames, round_, strict=True):
            run.at = view.records.get(seat)
            if (frame.epoch, frame.venue) != (step.slot.epoch, step.slot.venue):
                where = step.slot.describe()
                raise Cheated(seat, where, "its message is of another epoch or venue")
            step.accept(seat, frame.message)
            run.report.seats[seat].messages_verified += 1
        if isinstance(step.result, Checkpoint):
            checkpoint = step.result
            if step.start.step:
                sums = (item.hex() for item in view.preimages.items(checkpoint.tallies)[-3:])
                inputs, pairs, decrypted = sums
                forced = step.slot.venue is Venue.CHAIN
                digit = PriceDigit(checkpoint.price & 1, inputs, pairs, decrypted, forced)
                run.report.digits.append(digit)
                run.on_progress(step.start.step)
            step = None
    return checkpoint


def _compare_settlement(
    run: AuditRun, view: TallyView, last: Checkpoint, settled: Checkpoint
) -> None:
    tallies, show = b"".join(view.preimages.items(last.tallies)), run.auction.currency.format
    for event in run.events("Settled"):
        given, signed = (show(view.terms.price_at(each.price)) for each in (last, settled))
        otherwise = f"the seats settled on {signed}, but their messages give {given}"
        require(last.price == settled.price, otherwise)
        published = event.args["tallies"]
        require(published == tallies, "the B, P and D that were published are not the sums")
    require(last == settled, "the checkpoint that was settled does not follow from the messages")


def _find_winner(run: AuditRun, view: TallyView, last: Checkpoint) -> Win:
    step = view.forced
    if step is None or step.result is None:
        step = StepVerifier(view.params, view.preimages, last, Venue.RELAY)
        run.at = view.awarded
        for openings in view.openings:
            for seat, opening in openings.items():
                step.accept(seat, bytes(opening))
    if not isinstance(step.result, Win):
        raise Inconsistent("the openings show no winner")
    return step.result
