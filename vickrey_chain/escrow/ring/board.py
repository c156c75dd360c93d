"""The ring board: its phases, posts, openings and claim."""

from collections.abc import Sequence
from typing import Self

from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.logs import Event
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import Point
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.terms import seats_in
from vickrey_chain.escrow.ledger.versions import LATEST, Version
from vickrey_chain.escrow.play.board import BoardView, require
from vickrey_chain.escrow.ring.protocol import entry
from vickrey_chain.escrow.ring.protocol.board import Phase, Post
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Member
from vickrey_chain.messages import Kind

_FUNCTIONS = {
    Phase.CODES: "postCodes",
    Phase.COMMITMENTS: "postCommitment",
    Phase.SUMS: "postSums",
    Phase.CHECK: "postCheck",
    Phase.VERIFICATION: "postVerification",
}
_POST_EVENTS = {
    "CodesPosted": (Phase.CODES, "codes"),
    "CommitmentPosted": (Phase.COMMITMENTS, "commitment"),
    "SumsPosted": (Phase.SUMS, "pieces"),
    "CheckPosted": (Phase.CHECK, "piece"),
    "VerificationPosted": (Phase.VERIFICATION, "value"),
}


class RingCall(Kind):
    POST = "post {what}"
    OPEN_PRICE = "confirm the price"
    CLAIM_WIN = "prove the win"
    CONCEDE = "concede"
    EXPIRE = "end the auction at its deadline"


class RingView(BoardView):
    """What the contract believes. `ring.board.Board` checks the posts, and may disagree."""

    at_deadline = "If that passes, the auction ends, and every bond is returned"
    spare_gas = 200_000  # for closing a phase or settling, if a call happens to be the last
    make_entry = staticmethod(entry.make_entry)
    entry_relation = staticmethod(entry.knows_opening)

    def __init__(self, auction: EscrowedAuction, members: Sequence[Member]) -> None:
        super().__init__(auction)
        self.members = members
        self.phase = Phase.CODES
        self.decided: list[bool] = []
        self.posts: list[tuple[Event, Post]] = []
        self.posted: set[int] = set()
        self.matches: frozenset[int] = frozenset()
        self.opened: set[int] = set()
        self.claimed: set[int] = set()
        self._deadline = self.terms.closes_at + self.terms.timeout

    @classmethod
    def before_play(cls, auction: EscrowedAuction, members: Sequence[Member]) -> Self:
        return cls(auction, members)

    @staticmethod
    def explain_sums(units: int) -> str:
        return (
            "B and P are masked sums of what the bidders put in, and D is a masked sum of their "
            "keys. The digit is 0 just when D is P times the number of seats less two."
        )

    @staticmethod
    def most_gas(bits: int, seats: int, version: Version = LATEST, units: int = 1) -> int:
        return 500_000 + 250_000 * bits

    @staticmethod
    def most_bytes(bits: int, seats: int, version: Version = LATEST, units: int = 1) -> int:
        return (1_000 + 100 * seats) * (bits + 2)

    @staticmethod
    def dearest_call_gas(bits: int, seats: int) -> int:
        return 400_000 + 24_000 * bits  # the commitment, which stores a word for each bit

    @property
    def deadline(self) -> int:
        return self._deadline

    @property
    def awaited(self) -> set[int] | None:
        answering = self.phase is Phase.CLAIMS
        return set(range(len(self.members))) - self.posted if answering else None

    def describe(self) -> str:
        return self.phase.describe(len(self.decided))

    def apply(self, event: Event) -> None:
        args = event.args
        if event.name in _POST_EVENTS:
            phase, values = _POST_EVENTS[event.name]
            extras = args.get("proof", b""), tuple(args.get("keyHashes", ()))
            post = Post(phase, len(self.decided), args["seat"], args[values], *extras)
            self.posts.append((event, post))
            self.posted.add(args["seat"])
        elif event.name == "PhaseOpened":
            require(args["phase"] <= Phase.CLAIMS, "an unknown phase opened")
            self.phase, self._deadline, self.posted = Phase(args["phase"]), args["deadline"], set()
        elif event.name == "DigitDecided":
            self.decided.append(args["one"])
        elif event.name == "PriceVerified":
            self.matches = seats_in(args["matches"])
        elif event.name in ("PriceOpened", "WinClaimed", "Conceded"):
            seat = args["seat"]
            require(seat in (self.awaited or ()), f"seat {seat} answered out of turn")
            self.posted.add(seat)
            if event.name != "Conceded":
                (self.opened if event.name == "PriceOpened" else self.claimed).add(seat)

    def matches_storage(self, block: int) -> bool:
        play = self._read("plays", block)
        stored = play["phase"], play["digit"], seats_in(play["posted"])
        return stored == (self.phase, len(self.decided), frozenset(self.posted))

    def is_due(self, post: Post) -> bool:
        current = (post.phase, post.digit) == (self.phase, len(self.decided))
        return current and post.seat not in self.posted

    def on_timeout(self) -> Call:
        return self._call("expire", purpose=RingCall.EXPIRE())

    def post(self, post: Post) -> Call:
        extras = [extra for extra in (post.proof, post.key_hashes) if extra]
        purpose = RingCall.POST(what=post.phase.describe(post.digit))
        return self._call(_FUNCTIONS[post.phase], post.seat, post.values, *extras, purpose=purpose)

    def open_price(self, bid: SecretBid) -> Call:
        arguments = bid.blinding, (bid.blinding * H).coordinates, bid.seed
        return self._call("openPrice", *arguments, purpose=RingCall.OPEN_PRICE())

    def claim_win(self, pieces: Sequence[Point]) -> Call:
        return self._call("claimWin", b"".join(map(bytes, pieces)), purpose=RingCall.CLAIM_WIN())

    def concede(self) -> Call:
        return self._call("concede", purpose=RingCall.CONCEDE())
