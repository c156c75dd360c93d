"""Each protocol's contract, in the protocol's terms: its events replayed, and its calls."""

from vickrey_chain.boards.ring import RingView
from vickrey_chain.boards.tally import TallyView
from vickrey_chain.boards.view import BoardView

VIEWS: dict[str, type[BoardView]] = {"tally": TallyView, "ring": RingView}
