"""An auction's status, as a terminal shows it."""

from vickrey_chain.cli.output import table
from vickrey_chain.inputs.text import printable, printable_lines
from vickrey_chain.inputs.times import format_moment
from vickrey_chain.model.lot import describe_units
from vickrey_chain.model.outcome import Ending
from vickrey_chain.model.phase import Phase
from vickrey_chain.model.status import AuctionStatus


def status_text(status: AuctionStatus) -> str:
    terms, unit, units = status.terms, status.terms["currency"], status.terms["units"]
    lowest = "lowest bid wins" if units == 1 else f"{units} lowest bids win"
    lot_amount = f"{terms['lot_amount']} of " if terms["lot_amount"] else ""
    rows = {
        "Auction": status.auction,
        "Title": printable(status.title),
        "Description": printable_lines(terms["description"]),
        "Lot": terms["lot"] and f"{lot_amount}the {terms['lot_kind']} token {terms['lot']}",
        "Buyer" if terms["lowest_wins"] else "Seller": terms["seller"],
        "Currency": terms["token"] and f"{unit}, the token at {terms['token']}",
        "Kind": terms["lowest_wins"] and f"tender: the {lowest}",
        "Units": units > 1 and units,
        "Phase": f"{status.stage} ({status.detail})" if status.detail else status.stage,
        "Deadline": status.deadline and format_moment(status.deadline),
    }
    if status.stage is Phase.BIDDING:
        prices = f"{terms['min_price']} to {terms['max_price']} {unit}"
        rows |= {
            "Bids": f"{prices}, in steps of {terms['tick']}",
            "Bond": f"{terms['bond']} {unit}",
            "Penalty": terms["penalty"] and f"{terms['penalty']} {unit}",
            "Open to": "\n".join(terms["allow"]) or "anyone",
        }
    rows |= _bidders(status) | _account(status) | {"Next": status.next_action}
    return table([(name, text) for name, text in rows.items() if text])


def _bidders(status: AuctionStatus) -> dict[str, str | None]:
    marks = dict.fromkeys(status.agent_for, ", played by this key")
    marks |= dict.fromkeys(status.awaited, ", has yet to post")
    marks |= dict.fromkeys(status.ejected, ", ejected")
    seats = [f"seat {n}: {each}{marks.get(each, '')}" for n, each in enumerate(status.bidders)]
    ejected = f", {len(status.ejected)} ejected" if status.ejected else ""
    you = status.account and status.account.address
    winners = [f"{each} (this account)" if each == you else each for each in status.winners]
    label = "Best bidder" if status.ending is Ending.DEFAULTED else "Winner"
    return {
        "Bidders": "\n".join([f"{len(status.bidders)}{ejected}", *seats]),
        "Price": status.price and f"{status.price} {status.terms['currency']}",
        label if len(winners) == 1 else "Winners": ", ".join(winners),
        "Result": status.result.replace(". ", ".\n"),
    }


def _account(status: AuctionStatus) -> dict[str, str]:
    if (account := status.account) is None:
        return {}
    unit, seat = status.terms["currency"], "" if account.seat is None else f", seat {account.seat}"
    rows = {"Account": f"{account.address}{seat}", "Agent for": "\n".join(status.agent_for)}
    if account.seat is not None and account.gets_out is not None:
        rows["Money"] = f"paid in {account.paid_in} {unit}, and gets out {account.gets_out} {unit}"
    lot = describe_units(account.units_due, status.terms["units"])
    due = f"{account.withdrawable} {unit}"
    return rows | {"To withdraw": f"{due} and {lot}" if account.lot_due else due}
