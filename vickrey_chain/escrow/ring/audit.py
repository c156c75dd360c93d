"""Audits a ring auction: all that its board shows, which is less than its bidders saw."""

from collections.abc import Mapping
from typing import Any

from vickrey_chain.chain.logs import Event
from vickrey_chain.crypto import pedersen
from vickrey_chain.crypto.hashing import ZERO_HASH
from vickrey_chain.crypto.secp256k1 import CURVE, Point
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.play.audit_run import AuditRun, Result
from vickrey_chain.escrow.play.board import require
from vickrey_chain.escrow.ring.board import RingView
from vickrey_chain.escrow.ring.protocol.board import Board, Phase, Post
from vickrey_chain.escrow.ring.protocol.entry import params_of
from vickrey_chain.escrow.seat.entry import draw
from vickrey_chain.model.report import PriceDigit

_DERIVED = ("DigitDecided", "PriceVerified", "PhaseOpened")


def audit_play(run: AuditRun) -> Result | None:
    members = run.snapshot.members()
    if len(members) < 2:
        return None
    view, run.report.evidence = RingView(run.auction, members), "record"
    board = Board(params_of(run.auction.place, view.terms.bits, members))
    with run.check(
        "posts", "Each post's proof holds, and B, P and D, added up anew, give each digit."
    ):
        _replay(run, view, board)
    with run.check(
        "claims",
        "A price stands only if a bid was opened to it, and a win only if it was proved or drawn.",
    ):
        return _find_winner(run, view, board)


def _replay(run: AuditRun, view: RingView, board: Board[Point]) -> None:
    expected: list[tuple[str, Mapping[str, Any]]] = []
    for event in run.events():
        posts = len(view.posts)
        view.apply(event)
        if expected or event.name in _DERIVED:
            args = {name: value for name, value in event.args.items() if name != "id"}
            follows = expected[:1] == [(event.name, args)]
            require(follows, f"{event.name} is not what the posts before it give")
            del expected[0]
        elif len(view.posts) > posts:
            post = view.posts[-1][1]
            board.accept(post)
            _compare_with_storage(run, post)
            run.report.seats[post.seat % len(view.members)].messages_verified += 1
            if board.phase is not post.phase:
                expected = _closing_events(run, board, post, event)
    require(not expected, "the events of a phase's close are missing")
    require(view.matches_storage(run.snapshot.head.number), "the board holds other posts")


def _compare_with_storage(run: AuditRun, post: Post) -> None:
    """No proof covers these values, so only the board's own copy can vouch for the event."""
    if post.phase in (Phase.COMMITMENTS, Phase.VERIFICATION):
        auction = run.auction
        stored = auction.node.read(auction.board, "postsOf", auction.number, post.seat)
        if post.phase is Phase.COMMITMENTS:
            same_keys = tuple(stored["keyHashes"]) == post.key_hashes
            same = same_keys and stored["commitment"] == post.values
        else:
            same = stored["verification"] == post.values
        require(same, f"a post of seat {post.seat} is not what the board stores")


def _closing_events(
    run: AuditRun, board: Board[Point], last: Post, event: Event
) -> list[tuple[str, Mapping[str, Any]]]:
    deadline = run.auction.node.time_of(event) + run.auction.terms.timeout
    opened = ("PhaseOpened", {"phase": board.phase, "deadline": deadline})
    if last.phase is Phase.CHECK:
        digit = board.digits[-1]
        inputs, cubed, check = (bytes(p).hex() for p in (digit.inputs, digit.cubed, digit.check))
        run.report.digits.append(PriceDigit(digit.value, inputs, cubed, check, on_chain=True))
        run.on_progress(len(board.digits))
        return [("DigitDecided", {"digit": last.digit, "one": digit.value}), opened]
    if last.phase is Phase.VERIFICATION:
        matches = sum(1 << seat for seat in board.matches if seat < run.snapshot.stored.seats)
        verified = ("PriceVerified", {"price": board.price, "matches": matches})
        return [verified, opened] if matches else [verified]
    return [opened]


def _find_winner(run: AuditRun, view: RingView, board: Board[Point]) -> Result | None:
    seeds = [ZERO_HASH] * len(view.members)
    for event in run.events("PriceOpened"):
        seat, seed = event.args["seat"], event.args["seed"]
        member = view.members[seat]
        opened = pedersen.commit(board.price, event.args["blinding"])
        if opened != member.commitment or not member.has_seed(seed):
            raise Cheated(seat, "claims", "its opening is false")
        seeds[seat] = seed
    for event in run.events("WinClaimed"):
        seat = event.args["seat"]
        if not board.proves_win(seat, CURVE.decode_all(event.args["pieces"])):
            raise Cheated(seat, "claims", "its key does not prove a win")

    rejected = board.phase is Phase.CLAIMS and not view.matches
    for event in run.events("Awarded", "Ended"):
        overdue = run.auction.node.time_of(event) >= view.deadline
        answered = view.awaited == set()
        require(rejected or overdue or answered, "the auction ended before its deadline")
    decided = len(view.claimed) <= 1 and len(view.opened) + len(view.claimed) >= 2
    if not decided or run.snapshot.stored.status is Status.OPEN:
        return None
    if view.claimed:
        return Result([min(view.claimed)], board.price)
    run.report.tied = sorted(view.opened)
    return Result([draw(run.report.tied, seeds)], board.price)
