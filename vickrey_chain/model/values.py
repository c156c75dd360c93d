"""Turns the types that a web3.py user has in hand into the text that the commands take."""

import math
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Protocol, TypeAlias

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.addresses import parse_address
from vickrey_chain.inputs.amounts import ETHER, Currency
from vickrey_chain.inputs.times import format_moment


class _HasAddress(Protocol):
    @property
    def address(self) -> str: ...


Address: TypeAlias = str | bytes | _HasAddress
"""Also a wallet, an account or a contract."""
Amount: TypeAlias = str | int | Decimal
"""A number is in whole coins or tokens, as text with no unit is."""
Duration: TypeAlias = str | int | timedelta
"""A number is in seconds."""
Moment: TypeAlias = str | int | datetime
"""A number is Unix time."""


_LOOKS_LIKE_WEI = 10**9  # there is not so much ether


def address(given: Address) -> str:
    found = getattr(given, "address", given)
    if isinstance(found, bytes) and len(found) == 20:
        found = "0x" + found.hex()
    if not isinstance(found, str):
        raise wrong_type("an address", "text, 20 bytes, or a wallet, account or contract", given)
    return parse_address(found)


def amount(given: Amount, currency: Currency) -> str:
    """No error repeats it, since it may be a bid."""
    if isinstance(given, float):
        raise BadInput('give the amount as text, such as "1.5": a float cannot hold it exactly')
    if isinstance(given, bool) or not isinstance(given, str | int | Decimal):
        raise wrong_type("an amount", "text, an int or a Decimal", given)
    if isinstance(given, int) and currency.is_ether and given >= _LOOKS_LIKE_WEI:
        raise BadInput(
            f"a number counts whole {'ether' if currency == ETHER else currency.label}, "
            'and this looks like wei. Write f"{amount} wei"'
        )
    return given if isinstance(given, str) else str(Decimal(given))


def duration(given: Duration) -> str:
    if isinstance(given, timedelta):
        given = math.ceil(given.total_seconds())
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise wrong_type("a duration", 'text such as "2h", a timedelta or whole seconds', given)
    return given if isinstance(given, str) else f"{max(given, 0)}s"


def moment(given: Moment) -> str:
    """A datetime with no zone is in local time, as it is elsewhere in Python."""
    if isinstance(given, datetime):
        given = int(given.timestamp())
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise wrong_type("a time", "text, a datetime or Unix time", given)
    return given if isinstance(given, str) else format_moment(given)


def wrong_type(what: str, allowed: str, given: object) -> BadInput:
    return BadInput(f"{what} is {allowed}, not {type(given).__name__}")
