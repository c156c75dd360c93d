"""A deployment of the escrow, as the API sees it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from vickrey_chain.chain.logs import decode_events
from vickrey_chain.chain.news import Reading
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import outlast
from vickrey_chain.core import warnings as common_warnings
from vickrey_chain.core.action import Action
from vickrey_chain.core.interfaces import Agent, Deployment, Player
from vickrey_chain.escrow import actions
from vickrey_chain.escrow.agent.agent import SeatAgent
from vickrey_chain.escrow.auction import EscrowAuction
from vickrey_chain.escrow.bidder import placing
from vickrey_chain.escrow.ledger import deployment, trust
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.ledger.terms import Status, Stored
from vickrey_chain.escrow.offer import costs, rehearsal, summary, warnings
from vickrey_chain.escrow.offer.planning import plan
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.summary import Summary
from vickrey_chain.relay.access import RelayAccess, parse_urls


class Escrow(Deployment):
    cost_to_deploy = staticmethod(costs.of_deployment)

    def __init__(self, node: Node, contracts: deployment.Deployment) -> None:
        self.address = contracts.escrow.address
        self.contracts = contracts
        self._node = node

    @classmethod
    def find(cls, node: Node, address: str, *, is_trusted: bool) -> Self | None:
        if (found := deployment.find(node, address)) is None:
            return None
        found = replace(found, is_vouched_for=is_trusted)
        if found.needs_trust:
            node.report(Reading.UNPROVEN(address=address))
        return cls(node, found)

    @classmethod
    def deploy(cls, sender: Sender) -> Self:
        return cls(sender.node, deployment.deploy(sender))

    def preview(self, seller: str, offer: Offer) -> Summary:
        node, planned = self._node, self._plan(seller, offer)
        terms, listing = planned.terms, planned.listing
        seats = placing.seats_to_expect(0, len(listing.invited), planned.units)
        gas_cost = protocol_of(terms).view.most_gas_cost(
            terms.bits, seats, node, planned.version, planned.units
        )
        found = [
            *warnings.of_terms(planned, node, gas_cost),
            *warnings.of_relay(RelayAccess(parse_urls(listing.relay)), node),
            *common_warnings.of_chain(node),
            *rehearsal.warnings_for_seller(planned, node, self.address, seller),
            *warnings.of_offer(offer, planned),
        ]
        heading = {"Chain": node.name, "Account": seller, "Contract": self.address}
        price = common_warnings.cost(node, costs.of_creation(planned, node))
        return Summary(heading | summary.for_seller(planned) | price, found)

    def suggest_penalty(self, seller: str, offer: Offer) -> str | None:
        planned = plan(offer, self._node, seller, self.contracts.version)
        forfeit = protocol_of(planned.terms).forfeit(planned.terms, planned.extras)
        can_have_one = forfeit and planned.version.takes_extras
        return planned.currency.format(planned.suggested_penalty) if can_have_one else None

    def creation(self, seller: str, offer: Offer) -> Action:
        return actions.create(self._node, self.contracts, self._plan(seller, offer), seller)

    def created_by(self, receipt: Receipt) -> EscrowAuction:
        number = decode_events([self.contracts.escrow], receipt.logs)[0].args["id"]

        def find() -> EscrowAuction:
            # The latest block of a node behind a balancer can be from before the receipt.
            return self.auction(number, max(self._node.block().number, receipt.block))

        return outlast(find, self._node.report)

    def auction(self, number: int, at: int | None = None) -> EscrowAuction:
        return EscrowAuction(EscrowedAuction(self._node, self.contracts, number, at))

    def numbers(self, *, only_open: bool) -> Iterator[int]:
        node, escrow = self._node, self.contracts.escrow
        now = node.now() if only_open else 0

        def takes_bids(number: int) -> bool:
            stored = Stored.from_abi(node.read(escrow, "getAuction", number))
            return stored.status is Status.OPEN and now < stored.terms.closes_at

        numbers = range(node.read(escrow, "auctionCount"), 0, -1)
        return filter(takes_bids, numbers) if only_open else iter(numbers)

    def agent(self, player: Player) -> Agent:
        return SeatAgent(self._node, self.contracts, player)

    def _plan(self, seller: str, offer: Offer) -> Plan:
        """An offer that may be sent."""
        trust.require_trusted(self.contracts)
        planned = plan(offer, self._node, seller, self.contracts.version)
        rehearsal.require_for_seller(planned, self._node, self.address, seller)
        return planned
