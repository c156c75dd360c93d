"""Sends a call that draws on a token, though other clients of the wallet share the allowance."""

import secrets
import time
from contextlib import suppress
from typing import NamedTuple

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.node import Receipt
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Failed, Sender
from vickrey_chain.errors import VickreyError
from vickrey_chain.inputs.amounts import Currency

_MOST_TRIES = 24


class Draw(NamedTuple):
    currency: Currency
    spender: str
    amount: int


def spend(sender: Sender, draw: Draw, call: Call) -> Receipt:
    """Approve and call. If the call is refused, no approval is left behind for it."""
    (currency, spender, amount), owner = draw, sender.wallet.address
    if currency.is_ether:
        return sender.send(call)
    had = tokens.allowance(sender.node, currency, owner, spender)
    try:
        return _spend_in_turn(sender, draw, call)
    except VickreyError:
        with suppress(VickreyError):
            if had != tokens.allowance(sender.node, currency, owner, spender) == amount:
                sender.send(tokens.approve(currency, spender, 0))
        raise


def jitter(seconds: float) -> float:
    """From half of it to all, so that two clients that collided do not do so again."""
    return seconds * (1 + secrets.randbelow(1000) / 1000) / 2


def _spend_in_turn(sender: Sender, draw: Draw, call: Call) -> Receipt:
    node, owner = sender.node, sender.wallet.address
    (currency, spender, amount), tries = draw, 0
    while True:
        tries += 1
        by_others = node.nonce(owner, "latest") - sender.mined
        try:
            for _ in range(2):
                if approval := tokens.next_approval(node, currency, owner, spender, amount):
                    sender.send(approval)
            return sender.send(call)
        except (Reverted, Failed):
            # Only another transaction of this wallet can have taken the allowance away.
            if tries == _MOST_TRIES or node.next_nonce(owner) - sender.mined <= by_others:
                raise
        node.report(Sending.ALLOWANCE_TAKEN(account=owner))
        time.sleep(jitter(min(tries, 8) * (0.5 if node.is_development else 12)))
