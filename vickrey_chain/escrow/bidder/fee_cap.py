"""Whether a seat's dearest transaction would get past the node's cap on fees."""

from typing import NamedTuple

from vickrey_chain.chain import fee_limit, pricing
from vickrey_chain.chain.node import Node
from vickrey_chain.escrow.bidder.news import Risk
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.terms import Terms
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.messages import Message

REMEDY = "Use a node with a higher cap, which geth sets with --rpc.txfeecap"


class DearestPost(NamedTuple):
    node: Node
    gas: int
    price: int

    @staticmethod
    def today(node: Node, terms: Terms, seats: int) -> "DearestPost":
        gas = protocol_of(terms).view.dearest_call_gas(terms.bits, seats)
        # Rounded, so that the node is not asked about its cap at each small move of the price.
        price = pricing.rounded(node.gas_price())
        return DearestPost(node, int(gas * pricing.storage_factor(node)), price)

    def is_above_cap(self, times_dearer: int = 1) -> bool:
        return fee_limit.is_above_cap(self.node, self.gas, times_dearer * self.price)

    def describe(self) -> str:
        cost = self.node.coin.format(pricing.rounded(self.gas * self.price))
        return f"the dearest post would cost about {cost} at today's gas price"


def problem(auction: EscrowedAuction, seats: int) -> Message | None:
    """A sentence, if the dearest post would not fit under this node's cap at today's price."""
    post = DearestPost.today(auction.node, auction.terms, seats)
    if not post.is_above_cap():
        return None
    lapse = protocol_of(auction.terms).lapse.format(loss=auction.describe_forfeit())
    return Risk.FEE_CAP(post=post.describe(), harm=f"{lapse}. {REMEDY}")
