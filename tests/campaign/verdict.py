"""What must hold after every run."""

from tests.support.clients import require_best_won


def check(crowd, plan):
    sale, bids = crowd.sale, [seat.ticks for seat in plan.seats]
    honest = [number for number, seat in enumerate(plan.seats) if not seat.is_rogue]
    if sale.auction.audit().verdict == "incomplete":
        keeper = honest[0]
        sale.auction.publish_records(sale.wallets[keeper], state=crowd.bidders[keeper].setup.state)
    winners, price, ejected = crowd.outcome_of_several()
    assert ejected.isdisjoint(honest), "an honest seat forfeited its bond"
    remaining = sorted(ticks for seat, ticks in enumerate(bids) if seat not in ejected)
    require_best_won(bids, remaining, winners, price, sale.escrowed.units)

    for wallet in (sale.seller, *sale.wallets):
        sale.auction.withdraw(wallet)
    forfeited = len(ejected) * sale.terms.bond
    share = forfeited // (2 * len(remaining))
    assert sale.world.node.balance(sale.world.contract) == forfeited - share * len(remaining)

    payments = [event.args for event in sale.snapshot().events if event.name == "Withdrawn"]
    for seat in honest:
        paid = sale.terms.price_at(price) if seat in winners else 0
        own = (each for each in payments if each["account"] == sale.wallets[seat].address)
        returned = sum(each["amount"] for each in own)
        assert returned == sale.terms.bond - paid + share, f"seat {seat} got {returned} back"
