"""Places a bid, so that a crash or a reorganisation at any point loses nothing."""

import time
from pathlib import Path

from vickrey_chain.chain import finality, tokens
from vickrey_chain.chain.abi import Call, address_bytes
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import outlast
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput, VickreyError
from vickrey_chain.escrow import actions
from vickrey_chain.escrow.bidder.move_sender import mine_a_block
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Follower, Snapshot
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.inputs.times import format_duration, format_moment
from vickrey_chain.model.advice import Advice
from vickrey_chain.model.progress import Moment
from vickrey_chain.storage.journal import Journal, default_folder

ATTEMPTS_TO_AFFORD = 2
_USUAL_SEATS = 10
_JOURNAL_BYTES = 512 * 1024  # for SQLite's own log, however few the seats
_JOURNAL_BYTES_A_SEAT_AND_DIGIT = 1000
_ENTRY = "entry"


class NotSeated(BadInput):
    """The account has no bid in the auction, and none can still come."""


def locate_journal(folder: Path | None, auction: EscrowedAuction, account: str) -> tuple[Path, str]:
    """The journal's path, and the name that it must bear inside."""
    # A restarted development chain reuses addresses, but not the hash of the auction's block.
    parts = (auction.node.chain_id, auction.escrow.address, auction.number, account)
    owner = "-".join(map(str, (*parts, auction.creation.block_hash[2:18])))
    return (folder or default_folder()) / f"{owner}.sqlite", owner


def seats_to_expect(seats: int, invited: int, units: int) -> int:
    """For a figure of gas, before bidding has closed."""
    return max(seats + 1, invited or max(_USUAL_SEATS, 2 * units))


def attempt_cost(auction: EscrowedAuction, snapshot: Snapshot) -> int:
    seats = seats_to_expect(snapshot.stored.seats, len(auction.listing.invited), auction.units)
    return attempt_cost_among(auction, seats)


def attempt_cost_among(auction: EscrowedAuction, seats: int) -> int:
    """The most that one attempt among so many seats can cost one of them, in wei."""
    return protocol_of(auction.terms).view.most_gas_cost(
        auction.terms.bits, seats, auction.node, auction.version, auction.units
    )


def reserve_disk(auction: EscrowedAuction, journal: Journal, seats: int) -> None:
    """Room for the journal of a few attempts among so many seats. Raises `BadInput` without it."""
    each_digit = _JOURNAL_BYTES_A_SEAT_AND_DIGIT * auction.units * seats
    journal.reserve(_JOURNAL_BYTES + ATTEMPTS_TO_AFFORD * auction.terms.bits * each_digit)


def prepare(auction: EscrowedAuction, journal: Journal) -> None:
    """Before a bid is sent: refuse it while that is free, if this machine could not keep notes."""
    seats = seats_to_expect(auction.stored().seats, len(auction.listing.invited), auction.units)
    journal.mark_whole()
    try:
        reserve_disk(auction, journal, seats)
    except BadInput as error:
        journal.release()
        raise BadInput(Advice.NO_JOURNAL(error=error)) from None


def require_takes_agents(auction: EscrowedAuction) -> None:
    auction.version.require(auction.version.takes_signed_moves, "agents")
    if not protocol_of(auction.terms).takes_agents:
        problem = f"the {auction.terms.protocol} protocol takes no agents"
        raise BadInput(Advice.NO_AGENTS(problem=problem))


def require_can_bid(auction: EscrowedAuction, snapshot: Snapshot, account: str, payer: str) -> None:
    """Refuse what the contract would, and a bid whose bond would be easy to lose.

    `payer` is the account that pays for the seat's gas: the bidder's own, or its agent's.
    """
    terms = auction.terms
    if account in snapshot.bidders:
        problem = f"{account} has already bid in this auction, and a bid cannot be changed"
        raise BadInput(Advice.ALREADY_BID(problem=problem))
    if snapshot.stored.status is not Status.OPEN:
        raise BadInput(f"the auction is {snapshot.stored.status.label}, and takes no bids")
    if snapshot.now >= terms.closes_at:
        raise BadInput(f"bidding closed at {format_moment(terms.closes_at)}")
    if account == auction.seller:
        raise BadInput("the seller cannot bid in its own auction")
    if snapshot.stored.invited_only and account not in auction.listing.invited:
        raise BadInput(f"{account} is not on the seller's list of bidders")
    if snapshot.stored.seats >= protocol_of(terms).max_seats:
        raise BadInput(f"all {snapshot.stored.seats} seats are taken")
    # A seller with a second account could otherwise eject everyone who waits for finality.
    lag = 0 if auction.node.is_development else finality.lag_now(auction.node)
    if not auction.node.is_development and terms.timeout < finality.safe_timeout(lag):
        raise BadInput(
            f"the auction allows {format_duration(terms.timeout)} for a round, and a block takes "
            f"{format_duration(lag)} to become final, so an honest bidder could lose its bond"
        )
    tokens.require_funds(auction.node, auction.currency, account, terms.bond)
    if protocol_of(terms).forfeit(terms, auction.extras):
        each, coin = attempt_cost(auction, snapshot), auction.node.coin
        bond = terms.bond if payer == account and auction.currency.is_ether else 0
        spare, each_time = auction.node.balance(payer) - bond, coin.format(each)
        purpose = "besides the bond" if payer == account else "for gas, as the agent"
        if spare < ATTEMPTS_TO_AFFORD * each:
            raise BadInput(
                f"{payer} needs {coin.format(ATTEMPTS_TO_AFFORD * each)} {purpose}, and "
                f"has {coin.format(spare)}. Other bidders can make it spend {each_time} "
                "on gas in each attempt, an ejection starts another, and a bidder who cannot pay "
                "is ejected"
            )


def await_creation(auction: EscrowedAuction, follower: Follower, sender: Sender) -> Snapshot:
    """Wait until no reorganisation can give the auction's number to another, with other terms."""
    node, snapshot = auction.node, follower.read()
    eta = Moment(node.time_of(auction.creation) + finality.lag_now(node))
    node.report(News.AWAITS_CREATION(at=eta))
    while not snapshot.is_final(auction.creation) and snapshot.now < auction.terms.closes_at:
        if node.is_development or snapshot.is_idle:
            sender.send(mine_a_block(sender.wallet.address))
        else:
            time.sleep(1)
        snapshot = outlast(follower.poll, node.report)
    return snapshot


def place(auction: EscrowedAuction, sender: Sender, journal: Journal, ticks: int) -> None:
    node, wallet = auction.node, sender.wallet
    has_pending = node.next_nonce(wallet.address) > node.nonce(wallet.address, "latest")
    if journal.get(_ENTRY) and has_pending:
        raise BadInput(
            f"an earlier bid of {wallet.address} may still be on its way, and a bid cannot be "
            "changed. `vickrey run` sees it through"
        )
    bid = SecretBid.new(wallet.private_key, auction.place, ticks)
    entry = protocol_of(auction.terms).view.make_entry(bid)
    prepare(auction, journal)
    journal.keep([(_ENTRY, bytes(entry))])
    try:
        actions.bid(auction, wallet.address, _bid_call(auction, entry)).send(sender)
    except VickreyError:
        journal.keep([(_ENTRY, b"")])  # the user is told that it failed, so `run` must not place it
        journal.release()
        if journal.trouble:
            node.report(News.BID_STILL_NOTED(trouble=journal.trouble))
        raise


def seal(auction: EscrowedAuction, agent: Wallet, owner: str, ticks: int) -> Call:
    """The bid for its owner to send. It asks to be paid out."""
    bid = SecretBid.new(agent.private_key, auction.place, ticks, address_bytes(owner))
    return _bid_call(auction, protocol_of(auction.terms).view.make_entry(bid), payout=True)


def unplaced_bid(auction: EscrowedAuction, journal: Journal, account: str) -> Call | None:
    """The call for a bid that the journal has and the chain does not."""
    noted = journal.get(_ENTRY)
    return _bid_call(auction, Entry.decode(address_bytes(account), noted)) if noted else None


def journal_is_whole(journal: Journal, snapshot: Snapshot) -> bool:
    """Whether it began before play could: no block was yet past the close of bidding."""
    if snapshot.head.timestamp < snapshot.stored.terms.closes_at:
        journal.mark_whole()
    return journal.is_whole


def _bid_call(auction: EscrowedAuction, entry: Entry, payout: bool = False) -> Call:
    hints = entry.hints(protocol_of(auction.terms).view.entry_relation)
    return auction.bid(bytes(entry), hints, payout=payout)
