"""A chain: deploy the contracts, and create and find auctions."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from vickrey_chain.agent.agent import Agent
from vickrey_chain.api import summary, unsigned, warnings
from vickrey_chain.api.auction import Auction
from vickrey_chain.api.batch import Batch
from vickrey_chain.api.offer import Offer, Plan, plan
from vickrey_chain.bidder import journal, placing
from vickrey_chain.bidder.driver import Progress
from vickrey_chain.boards import VIEWS
from vickrey_chain.chain import deployment
from vickrey_chain.chain.escrow import EscrowedAuction, split_name
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import HttpTransport, NodeUnreachable
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.inputs.addresses import parse_address
from vickrey_chain.relay.access import RelayAccess, endpoints, parse_urls

DEFAULT_RPC = "http://127.0.0.1:8545"


def connect(
    rpc: str | None = None,
    *,
    confirmations: int | None = None,
    state: Path | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Chain:
    """Reach a node: at `rpc`, or else `$VICKREY_RPC`, or else on this machine's port 8545.

    `confirmations` is how many blocks must follow one for it to count as final. By default that is
    none on a development chain, and elsewhere the node says what is finalized.

    `state` is the folder in which what is read from the chain is remembered, with the same default
    as for journals. `on_progress` hears of long scans, of waits, and of the node's refusals.
    """

    def report(news: str) -> None:
        if on_progress:
            on_progress(Progress(news))

    url = rpc or os.environ.get("VICKREY_RPC") or DEFAULT_RPC
    folder = Path(state or journal.default_folder())
    try:
        return Chain(Node(HttpTransport(url), confirmations, folder, report))
    except NodeUnreachable as error:
        raise NodeUnreachable(f"{error}. Check the address, or run `vickrey devnet`") from None


class Chain:
    """Get one from `connect`. It refuses contracts that were not deployed from our code."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._deployments: dict[str, deployment.Deployment] = {}

    @property
    def chain_id(self) -> int:
        return self._node.chain_id

    def deploy(self, wallet: Wallet) -> str:
        """Deploy the contracts, for any number of auctions, and return their address."""
        deployed = deployment.deploy(Sender(self._node, wallet))
        self._deployments[deployed.escrow.address] = deployed
        return deployed.escrow.address

    def preview(self, wallet: Wallet | str, contract: str, offer: Offer) -> summary.Summary:
        """What `create` would offer, and what to beware of. Raises `BadInput` as it would.

        The seller is a wallet, or an address.
        """
        seller = wallet.address if isinstance(wallet, Wallet) else parse_address(wallet)
        node, planned = self._node, self._plan(seller, contract, offer)
        terms, listing = planned.terms, planned.listing
        seats = placing.seats_to_expect(0, len(listing.invited), planned.units)
        gas_cost = VIEWS[terms.protocol].most_gas_cost(
            terms.bits, seats, node, planned.version, planned.units
        )
        found = [
            *warnings.of_terms(planned, node, gas_cost),
            *warnings.of_relay(RelayAccess(parse_urls(listing.relay)), node),
            *(warnings.of_key(wallet, node) if isinstance(wallet, Wallet) else ()),
        ]
        return summary.for_seller(planned, found)

    def create(self, wallet: Wallet, contract: str, offer: Offer) -> Auction:
        """Open an auction, and put its lot, if it has one, in escrow."""
        planned = self._plan(wallet.address, contract, offer)
        offered = planned.terms, planned.listing, planned.extras
        sender = Sender(self._node, wallet)
        return Auction(EscrowedAuction.create(sender, self._deployment(contract), *offered))

    def create_unsigned(self, owner: str, contract: str, offer: Offer) -> Batch:
        """What a seller must send to open the auction. `closes_in` counts from now."""
        seller = parse_address(owner)
        planned = self._plan(seller, contract, offer)
        return unsigned.create(self._node, self._deployment(contract), planned, seller)

    def agent(
        self,
        wallet: Wallet,
        contract: str,
        *,
        relay: RelayAccess | None = None,
        state: Path | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> Agent:
        """An agent for every bid that the wallet's key has sealed, or will. Call its `run`."""
        access, listener = relay or RelayAccess(()), on_progress or (lambda progress: None)
        endpoints(access)
        return Agent(self._node, self._deployment(contract), wallet, access, state, listener)

    def auction(self, name: str) -> Auction:
        """The auction named `CONTRACT/ID`."""
        contract, number = split_name(name)
        return Auction(EscrowedAuction(self._node, self._deployment(contract), number))

    def auctions(self, contract: str, *, limit: int | None = None) -> list[Auction]:
        """The auctions of a deployment, the newest first."""
        deployed = self._deployment(contract)
        numbers = range(self._node.read(deployed.escrow, "auctionCount"), 0, -1)[:limit]
        return [Auction(EscrowedAuction(self._node, deployed, number)) for number in numbers]

    def _plan(self, seller: str, contract: str, offer: Offer) -> Plan:
        return plan(offer, self._node, seller, self._deployment(contract).version)

    def _deployment(self, contract: str) -> deployment.Deployment:
        address = parse_address(contract)
        if address not in self._deployments:
            self._deployments[address] = deployment.find(self._node, address)
        return self._deployments[address]
