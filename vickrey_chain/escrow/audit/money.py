"""Works out every payout from the rules, and compares it with what the escrow paid and owes."""

from vickrey_chain.chain import tokens
from vickrey_chain.escrow.ledger.standing import Standing
from vickrey_chain.escrow.ledger.terms import Status
from vickrey_chain.escrow.play.audit_run import AuditRun
from vickrey_chain.escrow.play.board import require
from vickrey_chain.model.lot import LotKind
from vickrey_chain.model.outcome import Role
from vickrey_chain.model.report import Payout

_RELEASED_ROLES = {Role.LOSER: "bidder", Role.DEFAULTER: "winner"}


def audit_money(run: AuditRun) -> None:
    auction, standing = run.auction, Standing.of(run.auction, run.snapshot)
    parts = {each: standing.part(each) for each in (standing.seller, *standing.bidders)}
    asked, withdrawn, number = _payout_requests(run), set(), auction.currency.number
    for event in run.events("Withdrawn"):
        account = event.args["account"]
        is_due = account in parts and account not in withdrawn
        require(
            is_due and event.args["amount"] == parts[account].gets_out,
            f"{account} was paid a wrong sum",
        )
        withdrawn.add(account)

    for account, part in parts.items():
        waits = account in withdrawn or (part.role is Role.WINNER and standing.awaits_payment)
        owed = auction.owed(account, run.snapshot.head.number)
        require(owed == (0 if waits else part.gets_out), f"the escrow owes {account} a wrong sum")
        role = _RELEASED_ROLES.get(part.role, str(part.role))
        paid_in, due = number(part.paid_in), number(part.gets_out)
        run.report.payouts.append(
            Payout(account, role, paid_in, due, account in withdrawn, account in asked)
        )
    run.report.burnt = number(standing.burnt)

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
