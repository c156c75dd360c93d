"""Every seat's record, from one bidder's journal."""

from vickrey_chain.bidder.journal import Journal
from vickrey_chain.boards import VIEWS
from vickrey_chain.boards.tally import TallyView
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Follower
from vickrey_chain.errors import BadInput
from vickrey_chain.tally.checkpoint_store import CheckpointStore
from vickrey_chain.tally.preimages import MissingPreimage


class Records:
    def __init__(self, auction: EscrowedAuction, journal: Journal) -> None:
        snapshot = Follower(auction).read()
        self._view = TallyView(auction, snapshot.members(), CheckpointStore(journal).preimages)
        if VIEWS[auction.terms.protocol] is TallyView:
            self._view.catch_up(snapshot.events)
        if self._view.settled is None:
            raise BadInput("only a tally auction that its bidders have settled has a record")
        try:
            self.by_seat = {seat: self._view.record_of(seat) for seat in self._view.settled.active}
        except MissingPreimage:
            cause = journal.trouble or "this journal lacks some of the messages"
            raise BadInput(f"{cause}. Ask another bidder") from None

    def publications(self) -> dict[int, list[Call]]:
        """The calls that put on chain what is not yet there, by seat."""
        missing = self.by_seat.keys() - self._view.records.keys()
        return {
            seat: self._view.record_publications(seat, self.by_seat[seat])
            for seat in sorted(missing)
        }
