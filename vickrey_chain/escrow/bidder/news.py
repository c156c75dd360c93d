"""What a running client tells its user."""

from vickrey_chain.messages import Kind
from vickrey_chain.model.progress import Danger


class News(Kind):
    AWAITS_CREATION = "waiting for the auction's creation to become final, at about {at}, to bid"
    AWAITS_BID = "waiting for the bid of {owner} to reach the chain"
    AWAITS_CLOSE = "the bid has seat {seat}; waiting for bidding to close at {until}"
    AWAITS_FINALITY = "waiting for {what} to become final{when}"
    AWAITS_POSTS = "waiting for {seats} until {until} ({where}). {then}"
    AWAITS_RELAY = (
        "waiting for {seats} on the relay ({where}). From {until}, the step is forced onto the "
        "chain"
    )
    AWAITS_EVIDENCE = (
        "the auction is settled, and no money depends on the rest. Waiting for {where}{of}{seats} "
        "until {until}. After that this seat publishes its record"
    )
    CLOSED = "bidding has closed, with {bidders} bidders"
    OTHERS_EJECTED = "ejected for missing a deadline: {seats}{then}"
    REVERTED = "{error}"
    NOT_TAKEN = "cannot {purpose}: {error}; trying again"
    BID_STILL_NOTED = "{trouble}. So `vickrey run` would still place this bid"
    JOURNAL_MENDED = "the journal is being written again"
    RELAY = "{status}"
    BAD_RELAY = "the relay in the terms cannot be used: {error}"
    BAD_PLAY = "play on the relay does not add up: {error}"


class Risk(Danger):
    EJECTED = "this seat missed a deadline, and lost {forfeit}"
    MUST_PAY = "{demand}"
    CANNOT_PAY = "this bid won, but {error} to pay; this client keeps trying"
    NOT_PAID_OUT = "{problem}. Nothing is lost: {remedy}"
    OUT_OF_GAS = "{error}. Send it some; this client keeps trying"
    REFUSED = "{error}. Another node may take it; this client keeps trying"
    LOW_GAS = (
        "low on gas: {payer} has {balance}. One attempt can cost {needed} at today's gas price, "
        "and a seat that cannot pay {lapse}. Send it more"
    )
    FEE_CAP = "{post}, which is above this node's cap on a fee. A seat that cannot post {harm}"
    OUTAGE = "no look at the chain has worked for {lasted}{stake} ({error})"
    STALE_NODE = (
        "the node has shown no new block for {age}. If it has fallen behind, this client cannot "
        "see a deadline come{stake}"
    )
    LOST_EVENTS = "{refusal}"
    LATE_FINALITY = (
        "{late}, and a round lasts {timeout}. {cost}. To count a block as final once N more follow "
        "it, {remedy}"
    )
    NO_RELAY = "{problem} Without a relay, every step is forced, which costs gas"
    NO_DESCRIPTORS = "{problem}"
    OFF_RELAY = "{problem}. Until then this seat stays off the relay, and every step is forced"
    NO_JOURNAL = "{trouble}. Until that is put right, {cost}"
    FULL_DISK = "{error}. The journal has what is left of its reserve. Make room"
