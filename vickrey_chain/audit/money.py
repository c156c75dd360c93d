"""Works out every payout from the rules, and compares it with what the escrow paid and owes."""

from vickrey_chain.audit.findings import Payout
from vickrey_chain.audit.run import AuditRun
from vickrey_chain.boards.view import require
from vickrey_chain.chain import tokens
from vickrey_chain.chain.terms import LotKind, Status


def audit_money(run: AuditRun) -> None:
    accounts, asked = _accounts(run), _payout_requests(run)
    withdrawn = set()
    for event in run.events("Withdrawn"):
        account = event.args["account"]
        is_due = account in accounts and account not in withdrawn
        require(
            is_due and event.args["amount"] == accounts[account][2],
            f"{account} was paid a wrong sum",
        )
        withdrawn.add(account)

    auction, stored = run.auction, run.snapshot.stored
    number = auction.currency.number
    for account, (role, paid_in, due) in accounts.items():
        waits = account in withdrawn or (
            role == "winner" and stored.status is Status.AWAITING_PAYMENT
        )
        owed = auction.owed(account, run.snapshot.head.number)
        require(owed == (0 if waits else due), f"the escrow owes {account} a wrong sum")
        run.report.payouts.append(
            Payout(
                account, role, number(paid_in), number(due), account in withdrawn, account in asked
            )
        )
    shared = _share(run) * len(stored.active)
    run.report.burnt = number(len(stored.ejected) * _forfeit(run) - shared)

    claimants = [event.args["account"] for event in run.events("LotClaimed")]
    (_audit_lot if auction.units == 1 else _audit_units)(run, claimants)


def _audit_lot(run: AuditRun, claimants: list[str]) -> None:
    stored = run.snapshot.stored
    owner = stored.winner if stored.status is Status.SETTLED else stored.seller
    require(claimants == [owner] * stored.lot_claimed, "the lot went to the wrong account")
    auction, lot = run.auction, run.auction.lot
    if lot and lot.kind is LotKind.ERC_721 and not stored.lot_claimed:
        holder = tokens.owner_of(auction.node, lot, run.snapshot.head.number)
        require(holder == auction.escrow.address, "the lot has left the escrow unclaimed")


def _audit_units(run: AuditRun, claimants: list[str]) -> None:
    auction, snapshot = run.auction, run.snapshot
    due = dict.fromkeys([auction.seller, *snapshot.bidders], 0)
    if auction.terms.has_lot:
        due |= dict.fromkeys(snapshot.winners, 1)
        due[auction.seller] = auction.units - len(snapshot.winners)
    for account in claimants:
        require(bool(due.get(account)), "a unit went to the wrong account")
        due[account] = 0
    for account, units in due.items():
        held = auction.units_due(account, snapshot.head.number)
        require(held == units, f"the escrow owes {account} a wrong number of units")


def _payout_requests(run: AuditRun) -> list[str]:
    auction, snapshot = run.auction, run.snapshot
    announced = [event.args["bidder"] for event in run.events("PayoutRequested")]
    held = [
        each for each in snapshot.bidders if auction.asks_for_payout(each, snapshot.head.number)
    ]
    require(announced == held, "the bids that asked to be paid out are not those in the escrow")
    return held


def _accounts(run: AuditRun) -> dict[str, tuple[str, int, int]]:
    """Each account's role, what it paid in, and what it gets out."""
    stored = run.snapshot.stored
    bond, share = stored.terms.bond, _share(run)
    sold = stored.status is Status.SETTLED and not stored.terms.lowest_wins
    paid = stored.price if sold else bond if stored.status is Status.DEFAULTED else 0
    role, winners = "buyer" if stored.terms.lowest_wins else "seller", run.snapshot.winners
    accounts = {stored.seller: (role, 0, paid * len(winners))}
    for seat, bidder in enumerate(run.snapshot.bidders):
        if seat in stored.ejected:
            accounts[bidder] = ("ejected", bond, bond - _forfeit(run))
        elif bidder not in winners:
            accounts[bidder] = ("bidder", bond, bond + share)
        elif stored.status is Status.AWAITING_PAYMENT:
            accounts[bidder] = ("winner", bond, share)
        else:
            paid_in = max(bond, paid)
            accounts[bidder] = ("winner", paid_in, paid_in - paid + share)
    return accounts


def _forfeit(run: AuditRun) -> int:
    """What an ejected seat loses."""
    return run.auction.penalty or run.auction.terms.bond


def _share(run: AuditRun) -> int:
    """What each remaining seat gets of the forfeited bonds. A penalty is burnt whole."""
    if run.auction.penalty is not None:
        return 0
    stored = run.snapshot.stored
    forfeited = len(stored.ejected) * stored.terms.bond
    return forfeited // (2 * len(stored.active)) if stored.active else 0
