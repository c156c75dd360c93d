"""Sentences, times and addresses, as a page shows them."""

import re
from datetime import UTC, datetime

from markupsafe import Markup, escape

from vickrey_chain.inputs.text import printable
from vickrey_chain.inputs.times import format_duration, format_moment
from vickrey_chain.messages import worded
from vickrey_chain.web import steps

# The API speaks to someone at a terminal. Where a page has its own way, it says that instead.
_FOR_A_PAGE = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"`vickrey agent` must run", "`vickrey web` must keep running"),
        (r"with `vickrey pay`, when the agent tells you", "on the auction's page"),
        (r": vickrey pay \S+ --owner \S+ --unsigned", ". Pay on the auction's page"),
        (r"\. `vickrey run` takes part with that bid.*", ""),
        (r"`vickrey withdraw` collects what is due", "Collect what is due on the auction's page"),
        (r"with `vickrey withdraw`", "on the auction's page"),
        (r"Bid with the wallet's own key, without .*", "Bid with `vickrey bid`"),
        (r'--penalty "([^"]*)"', r"\1"),
        (r", with --allow", ""),
        (r"--tick ", ""),
        (r"--max-price, the highest bid that must be possible, or --bits", "the highest bid"),
        (r"with either --closes-in 2h or --closes-at", "such as 2h or 3 days"),
        (r"max-price", "highest bid"),
        (r"min-price", "lowest bid"),
        (r"lot-amount", "amount in each unit"),
        (r"pay-within", "time to pay"),
        (r"closes-(in|at)", "bidding closes"),
        (r"^allow:", "who may bid:"),
    )
]
_CODE = re.compile(r"`([^`]+)`|\b(0x[0-9a-fA-F]{40,64})\b")


def as_text(value: object) -> object:
    """For all that a template prints: no character that hides or reorders text gets through."""
    return printable(value) if type(value) is str and not value.isprintable() else value


def sentence(text: str) -> str:
    text = worded(text, steps.SENTENCES)
    for pattern, replacement in _FOR_A_PAGE:
        text = pattern.sub(replacement, text)
    text = printable(text)
    return text[:1].upper() + text[1:] + "." * (text[-1:] not in ".?!")


def prose(text: str) -> Markup:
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
