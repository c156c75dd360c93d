"""Places a bid, so that a crash or a reorganisation at any point loses nothing."""

from vickrey_chain.bidder.journal import Journal
from vickrey_chain.boards import VIEWS
from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call, address_bytes
from vickrey_chain.chain.escrow import EscrowedAuction
from vickrey_chain.chain.follower import Follower, Snapshot
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.terms import Status
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import ETHER
from vickrey_chain.inputs.times import format_duration, format_moment
from vickrey_chain.seat.bid import SecretBid
from vickrey_chain.seat.entry import Entry

_INCLUSION_SECONDS = 60
_ENTRY = "entry"
_WHOLE = "began-before-play"


def require_can_bid(auction: EscrowedAuction, account: str) -> None:
    """Refuse what the contract would, before any approval is sent or any amount asked for."""
    snapshot, terms = Follower(auction).poll(), auction.terms
    if account in snapshot.bidders:
        raise BadInput(
            f"{account} has already bid in this auction, and a bid cannot be changed. "
            "`vickrey run` takes part with that bid, and does not need its amount"
        )
    if snapshot.stored.status is not Status.OPEN:
        raise BadInput(f"the auction is {snapshot.stored.status.label}, and takes no bids")
    if snapshot.now >= terms.closes_at:
        raise BadInput(f"bidding closed at {format_moment(terms.closes_at)}")
    if account == auction.seller:
        raise BadInput("the seller cannot bid in its own auction")
    if snapshot.stored.invited_only and account not in auction.listing.invited:
        raise BadInput(f"{account} is not on the seller's list of bidders")
    if snapshot.stored.seats >= VIEWS[terms.protocol].max_seats:
        raise BadInput(f"all {snapshot.stored.seats} seats are taken")
    # A seller with a second account could otherwise eject everyone who waits for finality.
    lag = snapshot.head.timestamp - snapshot.final.timestamp
    if not auction.node.is_development and terms.timeout < 2 * lag + _INCLUSION_SECONDS:
        raise BadInput(
            f"the auction allows {format_duration(terms.timeout)} for a round, and a block takes "
            f"{format_duration(lag)} to become final, so an honest bidder could lose its bond"
        )
    tokens.require_funds(auction.node, auction.currency, account, terms.bond)
    view, in_ether = VIEWS[terms.protocol], terms.bond if auction.currency.is_ether else 0
    for_gas = view.most_gas_cost(terms.bits, auction.node)
    if view.forfeits_bonds and auction.node.balance(account) < in_ether + for_gas:
        raise BadInput(
            f"{account} needs {ETHER.format(for_gas)} besides the bond. Other bidders can make it "
            "spend that much on gas, and a bidder who cannot pay loses the bond"
        )


def place(auction: EscrowedAuction, sender: Sender, journal: Journal, ticks: int) -> None:
    wallet = sender.wallet
    bid = SecretBid.new(wallet.private_key, auction.place, ticks)
    entry = VIEWS[auction.terms.protocol].make_entry(bid)
    journal.keep([(_ENTRY, bytes(entry)), (_WHOLE, b"1")])
    try:
        for _ in range(2):
            if approval := auction.next_approval(wallet.address, auction.terms.bond):
                sender.send(approval)
        sender.send(_bid_call(auction, entry))
    except BadInput:
        # It was refused, so `run` must not place it later, nor the escrow keep an approval.
        journal.keep([(_ENTRY, b"")])
        if auction.next_approval(wallet.address, auction.terms.bond) is None and (
            revoke := auction.next_approval(wallet.address, 0)
        ):
            sender.send(revoke)
        raise


def unplaced_bid(auction: EscrowedAuction, journal: Journal, account: str) -> Call | None:
    """The call for a bid that the journal has and the chain does not."""
    noted = journal.get(_ENTRY)
    return _bid_call(auction, Entry.decode(address_bytes(account), noted)) if noted else None


def journal_is_whole(journal: Journal, snapshot: Snapshot) -> bool:
    """Whether it began before play could: no block was yet past the close of bidding."""
    if journal.get(_WHOLE) is None and snapshot.head.timestamp < snapshot.stored.terms.closes_at:
        journal.keep([(_WHOLE, b"1")])
    return journal.get(_WHOLE) is not None


def _bid_call(auction: EscrowedAuction, entry: Entry) -> Call:
    return auction.bid(bytes(entry), entry.hints(VIEWS[auction.terms.protocol].entry_relation))
