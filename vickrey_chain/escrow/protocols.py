"""The one table of protocols. Nothing else imports one."""

from vickrey_chain.escrow.ledger.terms import Terms
from vickrey_chain.escrow.play.protocol import Protocol
from vickrey_chain.escrow.ring.rules import Ring
from vickrey_chain.escrow.tally.rules import Tally

PROTOCOLS: dict[str, Protocol] = {"tally": Tally(), "ring": Ring()}


def protocol_of(terms: Terms) -> Protocol:
    return PROTOCOLS[terms.protocol]
