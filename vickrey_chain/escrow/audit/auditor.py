"""The audit of one auction: its terms, bids, play, outcome and money, in that order."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import groupby

from vickrey_chain.errors import Cheated, Malformed
from vickrey_chain.escrow.audit.money import audit_money
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.follower import Snapshot
from vickrey_chain.escrow.ledger.terms import Status, hash_listing, winners_in
from vickrey_chain.escrow.play.audit_run import AuditRun, Incomplete, Result, Stopped
from vickrey_chain.escrow.play.board import Inconsistent, require
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.escrow.status import outcome_of
from vickrey_chain.model.report import AuditReport, SeatReport, Transaction


def audit(
    auction: EscrowedAuction,
    snapshot: Snapshot,
    records: Mapping[int, bytes] | None = None,
    on_progress: Callable[[int], None] = lambda digits: None,
) -> AuditReport:
    report = _blank_report(auction, snapshot)
    run = AuditRun(auction, snapshot, records or {}, report, on_progress)
    with suppress(Stopped):
        with run.check("contracts", "The contracts were deployed from Vickrey Chain's own code."):
            # No `EscrowedAuction` is made for a contract that is shown to be another's.
            if not auction.deployment.is_proven:
                raise Incomplete(
                    "the node has pruned the blocks that would prove the contracts genuine. "
                    "Audit with a node that has them"
                )
        with run.check("terms", "The terms that were announced are those that the escrow holds."):
            _audit_terms(run)
        with run.check(
            "bids", "Each sealed bid carries a proof that ties it to its bidder and this auction."
        ):
            _audit_bids(run)
        result = protocol_of(auction.terms).audit_play(run)
        who = "winner" if auction.units == 1 else "winners"
        with run.check(
            "outcome", f"The escrow's {who} and price are those that were worked out here."
        ):
            _audit_outcome(run, result)
        with run.check("money", "Each sum that the escrow paid or owes is what the rules give."):
            audit_money(run)
        report.verdict = "passed"
        report.price, report.winner = report.claimed_price, report.claimed_winner
        report.winners = report.claimed_winners
        if outcome := outcome_of(auction, snapshot):
            report.ending, report.result = outcome.ending, outcome.explain()
    return report


def _blank_report(auction: EscrowedAuction, snapshot: Snapshot) -> AuditReport:
    stored, protocol = snapshot.stored, protocol_of(auction.terms)
    by_transaction = groupby(snapshot.events, lambda event: (event.transaction, event.block))
    return AuditReport(
        auction=auction.name,
        chain_id=auction.node.chain_id,
        block=snapshot.head.number,
        protocol=auction.terms.protocol,
        status=stored.status.label,
        title=auction.listing.title,
        terms=auction.plan.describe(auction.seller),
        claimed_price=auction.currency.number(stored.price) if snapshot.winners else None,
        claimed_winner=stored.winner if stored.has_winner else None,
        claimed_winners=snapshot.winners,
        limits=list(protocol.limits),
        legend=protocol.view.explain_sums(auction.units),
        seats=[
            SeatReport(seat, bid.args["bidder"], bid.transaction, ejected=seat in stored.ejected)
            for seat, bid in enumerate(snapshot.bids)
        ],
        transactions=[
            Transaction(transaction, block, list(dict.fromkeys(event.name for event in events)))
            for (transaction, block), events in by_transaction
        ],
    )


def _audit_terms(run: AuditRun) -> None:
    stored = run.snapshot.stored
    for event in run.events():
        require(event.args["id"] == run.auction.number, "an event is of another auction")
    require(len(list(run.events("Created"))) == 1, "the auction was not announced just once")
    for event in run.events("Created"):
        terms = tuple(event.args["terms"].values())
        announced = event.args["seller"], terms, hash_listing(event.args["listing"])
        held = stored.seller, stored.terms.to_abi(), stored.listing_hash
        require(announced == held, "the terms that were announced are not those in the escrow")
    extras = run.auction.extras
    set_to = [tuple(event.args["extras"].values()) for event in run.events("ExtrasSet")]
    require(
        set_to == [extras.to_abi()] or not (set_to or extras.given),
        "the extra terms that were announced are not those in the escrow",
    )


def _audit_bids(run: AuditRun) -> None:
    snapshot, relation = run.snapshot, protocol_of(run.auction.terms).view.entry_relation
    for seat, event in enumerate(run.events("BidPlaced")):
        require(event.args["seat"] == seat, "the seats are not numbered in the order of the bids")
        try:
            holds = snapshot.entry(seat).holds(run.auction.place, relation)
        except Malformed as error:
            raise Cheated(seat, "bid", str(error)) from None
        if not holds:
            raise Cheated(seat, "bid", "its proof of knowledge does not hold")
    require(len(snapshot.bids) == snapshot.stored.seats, "the escrow has taken other bids")


def _audit_outcome(run: AuditRun, result: Result | None) -> None:
    stored, terms = run.snapshot.stored, run.auction.terms
    if stored.status is Status.OPEN:
        raise Incomplete("the auction has not ended")
    if 0 < len(stored.active) <= run.auction.units:
        result = Result(stored.active, 0)

    awards = []
    if result is None:
        possible = _ends_without_winner(run)
    else:
        winners = [run.snapshot.bidders[seat] for seat in result.winners]
        awards = [(winners, terms.price_at(result.ticks))]
        covered = terms.lowest_wins or awards[0][1] <= terms.bond
        possible = {Status.SETTLED} | (
            set() if covered else {Status.AWAITING_PAYMENT, Status.DEFAULTED}
        )
    require(stored.status in possible, f"nothing shows why the auction is {stored.status.label}")
    if not _awards_announced(run) == _awards_held(run) == awards:
        raise Inconsistent("the escrow's winner or price is not the one that the messages give")
    endings = [event.args["status"] for event in run.events("Ended")]
    has_ended = stored.status.has_ended
    require(
        endings == [stored.status] * has_ended, "the end that was announced is not the escrow's"
    )


def _awards_announced(run: AuditRun) -> list[tuple[list[str], int]]:
    awards = [event.args for event in run.events("Awarded", "UnitsAwarded")]
    return [(winners_in(award), award["price"]) for award in awards]


def _awards_held(run: AuditRun) -> list[tuple[list[str], int]]:
    auction, snapshot = run.auction, run.snapshot
    winners = snapshot.winners
    if auction.units > 1:  # the snapshot has them only from the event
        winners = [each for each in snapshot.bidders if auction.has_won(each, snapshot.head.number)]
    return [(winners, snapshot.stored.price)] * bool(winners)


def _ends_without_winner(run: AuditRun) -> set[Status]:
    stored = run.snapshot.stored
    if stored.active:
        return {Status.VOID} if protocol_of(stored.terms).can_be_void else set()
    return {Status.UNSOLD} if stored.seats else {Status.UNSOLD, Status.CANCELLED}
