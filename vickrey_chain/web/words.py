"""Sentences, times and addresses, as a page shows them."""

import re
from datetime import UTC, datetime

from markupsafe import Markup, escape

from vickrey_chain.inputs.text import printable
from vickrey_chain.inputs.times import format_duration, format_moment
from vickrey_chain.messages import Kind, worded
from vickrey_chain.model.advice import Advice, BadTerm, Term
from vickrey_chain.web import steps

# The API speaks to someone at a terminal. Where a page has its own way, it says that instead.
SENTENCES: dict[Kind, str] = steps.SENTENCES | {
    Term.MAX_PRICE: "highest bid",
    Term.MIN_PRICE: "lowest bid",
    Term.LOT_AMOUNT: "amount in each unit",
    Term.CLOSES_IN: "bidding closes",
    Term.CLOSES_AT: "bidding closes",
    Term.PAY_WITHIN: "time to pay",
    Term.ALLOW: "who may bid",
    BadTerm.NO_TICK: "give a tick, the step between possible bids, such as 0.01",
    BadTerm.NO_RANGE: "give the highest bid",
    BadTerm.NO_CLOSE: "say when bidding closes, such as 2h or 3 days",
    BadTerm.TWO_RECORDS: "choose one kind of record",
    BadTerm.NO_LOT: "an amount in each unit is of an ERC-20 token. Name that as the lot",
    Advice.A_LOT_AMOUNT: "an amount in each unit",
    Advice.NO_FINALITY: "the node does not say which block is final ({error}). Use another node",
    Advice.CONFIRMATIONS: "start `vickrey web` again with N confirmations",
    Advice.UNPROVEN: "{problem}",
    Advice.UNSUPPORTED: "{problem}. Use a newer deployment",
    Advice.KNOWN_FLAWS: "{problem} A newer deployment is without them.",
    Advice.NO_JOURNAL: "{error}. No bid was sent. Put that right, and try again",
    Advice.NO_AGENTS: "{problem}. Bid with `vickrey bid`",
    Advice.ALREADY_BID: "{problem}",
    Advice.POST_TOO_DEAR: "{problem} Bids are refused while a post does not fit, and {harm}",
    Advice.OPEN_TENDER: "{problem} A buyer should list the bidders that it knows.",
    Advice.NO_PENALTY: "{problem}. We suggest {penalty}",
    Advice.LOT_REFUSED: "{problem}, with `vickrey withdraw`.",
    Advice.KEEP_AGENT: "`vickrey web` must keep running {when}",
    Advice.PAY_REST: "{price}, and you pay any rest on the auction's page. {late}",
    Advice.PAY_NOW: "{debt}. Pay on the auction's page",
    Advice.COLLECT: "Collect what is due on the auction's page",
    Advice.OWNER_COLLECTS: "the owner can collect it on the auction's page",
    Advice.PUBLISH: "can publish what is missing, with `vickrey record`",
}
_CODE = re.compile(r"`([^`]+)`|\b(0x[0-9a-fA-F]{40,64})\b")


def as_text(value: object) -> object:
    """For all that a template prints: no character that hides or reorders text gets through."""
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return printable(str(value)) if is_text and not str(value).isprintable() else value


def sentence(text: str | Exception) -> str:
    said = printable(worded(text, SENTENCES))
    return said[:1].upper() + said[1:] + ("" if said[-1:] in ".?!" else ".")


def prose(text: str | Exception) -> Markup:
    """One of our sentences, with its `commands` and addresses set as code."""
    escaped = str(escape(sentence(text)))
    return Markup(_CODE.sub(lambda found: f"<code>{found[1] or found[2]}</code>", escaped))


def short(address: str) -> str:
    return f"{address[:6]}…{address[-4:]}"


def moment(timestamp: int) -> str:
    """Such as "31 Jan 2027, 18:00:05 UTC"."""
    text = format_moment(timestamp)
    if not text.endswith("UTC"):  # a contract can hold a time that no calendar can
        return text
    when = datetime.fromtimestamp(timestamp, UTC)
    return f"{when.day} {when:%b %Y, %H:%M:%S} UTC"


def time_left(seconds: int) -> str:
    """In its two largest units, as `static/clock.js` goes on to count it."""
    return "in " + " ".join(format_duration(seconds).split()[:2]) if seconds > 0 else "now"
