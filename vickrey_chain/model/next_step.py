"""What one account, or anyone, should do next in an auction."""

from typing import NamedTuple

from vickrey_chain.messages import Kind, Message


class Step(Kind):
    BID = "bid, with `vickrey bid`"
    NOT_LISTED = "none: this account is not on the list of those who may bid"
    WAIT_FOR_BIDS = "wait for bids"
    STAY_ONLINE = "keep `vickrey {client}` going, from the close of bidding until the auction ends"
    WAIT_FOR_PRICE = "the bidders work out the price"
    WAIT_FOR_POSTS = "the chain waits for {who} to post. One that is late {lapse}"
    RESTART = "the bidders have stopped, so anyone can now {purpose}, with `vickrey advance`"
    OVERDUE = "anyone can now {purpose}, with `vickrey advance`"
    END = "{why}, so anyone can now {purpose}, with `vickrey advance`"
    END_AND_COLLECT = "{why}: end the auction and collect {what}, with `vickrey withdraw`"
    PAY = "the winner, which is this account, pays the remaining {rest}, with `vickrey pay`"
    WAIT_FOR_PAYMENT = "the winner pays the remaining {rest}, with `vickrey pay`"
    COLLECT = "collect what is due, with `vickrey withdraw`"
    PAY_FOR_WORK = "pay {whom} {price} yourself, since the contract pays for no work"
    ALL_COLLECT = "each party collects what it is due, with `vickrey withdraw`"
    FORFEITED = "none: this account missed a deadline, and {forfeit} is forfeit"
    NONE = "none"


class NextStep(NamedTuple):
    text: Message
    """Of a `Step`."""
    until: int | None = None
    """The chain's time at which another takes its place, if that is known."""
