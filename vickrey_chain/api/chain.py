"""A chain: deploy the contracts, and create and find auctions."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from eth_account.signers.local import LocalAccount
from web3 import Web3

from vickrey_chain.agent.agent import Agent
from vickrey_chain.api import costs, rehearsal, summary, unsigned, values, warnings
from vickrey_chain.api.auction import Auction
from vickrey_chain.api.batch import Batch
from vickrey_chain.api.offer import Offer, Plan, plan
from vickrey_chain.api.values import Address, Folder, Key, Relay
from vickrey_chain.bidder import journal, placing
from vickrey_chain.bidder.driver import Progress
from vickrey_chain.boards import VIEWS
from vickrey_chain.chain import chain_rehearsal, deployment, trust
from vickrey_chain.chain.escrow import EscrowedAuction, split_name
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import HttpTransport, NodeUnreachable
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.chain.web3_transport import Web3Transport
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import located
from vickrey_chain.relay.access import RelayAccess, endpoints, parse_urls

DEFAULT_RPC = "http://127.0.0.1:8545"


def connect(
    rpc: str | Web3 | None = None,
    *,
    confirmations: int | None = None,
    state: Folder | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    trust_contract: Address | None = None,
) -> Chain:
    """Reach a node: through a `Web3`, or at the URL `rpc`, or else at `$VICKREY_RPC`.

    With none of them it is this machine's port 8545.

    `confirmations` is how many blocks must follow one for it to count as final. By default that is
    none on a development chain, and elsewhere the node says what is finalized.

    `state` is the folder in which what is read from the chain is remembered, with the same default
    as for journals. `on_progress` hears of long scans, of waits, and of the node's refusals.

    `trust_contract`, or else `$VICKREY_TRUST_CONTRACT`, is a deployment to take as genuine if the
    node has pruned the blocks that would prove it.
    """

    def report(news: str) -> None:
        if on_progress:
            on_progress(Progress(news))

    if not isinstance(rpc, str | Web3 | None):
        raise BadInput(f"a node is a URL or a Web3, not {type(rpc).__name__}")
    place = rpc or os.environ.get("VICKREY_RPC") or DEFAULT_RPC
    transport = HttpTransport(place) if isinstance(place, str) else Web3Transport(place)
    folder = Path(state or journal.default_folder())
    named = trust_contract or os.environ.get("VICKREY_TRUST_CONTRACT")
    with located("trust-contract"):
        trusted = values.address(named) if named else None
    try:
        return Chain(Node(transport, confirmations, folder, report), trusted)
    except NodeUnreachable as error:
        raise NodeUnreachable(f"{error}. Check the address, or run `vickrey devnet`") from None


class Chain:
    """Get one from `connect`. It refuses contracts that were not deployed from our code."""

    def __init__(self, node: Node, trusted: str | None = None) -> None:
        self._node = node
        self._trusted = trusted
        self._deployments: dict[str, deployment.Deployment] = {}

    @property
    def chain_id(self) -> int:
        return self._node.chain_id

    def deploy(self, wallet: Key) -> str:
        """Deploy the contracts, for any number of auctions, and return their address."""
        wallet = values.wallet(wallet)
        chain_rehearsal.require_suitable(self._node)
        deployed = deployment.deploy(Sender(self._node, wallet))
        self._deployments[deployed.escrow.address] = deployed
        return deployed.escrow.address

    def preview_deployment(self, wallet: Key) -> summary.Summary:
        """What `deploy` would cost, and what to beware of. Raises `BadInput` as it would."""
        wallet, node = values.wallet(wallet), self._node
        chain_rehearsal.require_suitable(node)
        found = summary.Summary({}, [*warnings.of_key(wallet, node), *warnings.of_chain(node)])
        return summary.headed(found, node, wallet.address, {}, costs.of_deployment(node))

    def preview(self, wallet: Address, contract: Address, offer: Offer) -> summary.Summary:
        """What `create` would offer, and what to beware of. Raises `BadInput` as it would.

        The seller is a wallet, or an address.
        """
        seller = values.address(wallet)
        node, planned = self._node, self._plan(seller, contract, offer)
        terms, listing = planned.terms, planned.listing
        seats = placing.seats_to_expect(0, len(listing.invited), planned.units)
        gas_cost = VIEWS[terms.protocol].most_gas_cost(
            terms.bits, seats, node, planned.version, planned.units
        )
        key = values.wallet(wallet) if isinstance(wallet, Wallet | LocalAccount) else None
        escrow = self._deployment(contract).escrow.address
        found = [
            *warnings.of_terms(planned, node, gas_cost),
            *warnings.of_relay(RelayAccess(parse_urls(listing.relay)), node),
            *(warnings.of_key(key, node) if key else ()),
            *warnings.of_chain(node),
            *rehearsal.warnings_for_seller(planned, node, escrow, seller),
            *warnings.of_reserve(offer, planned),
        ]
        offered = summary.for_seller(planned, found)
        cost = costs.of_creation(planned, node)
        return summary.headed(offered, node, seller, {"Contract": escrow}, cost)

    def suggest_penalty(self, wallet: Address, contract: Address, offer: Offer) -> str | None:
        """A penalty for the offer, such as "0.2 ETH". None if it cannot have one."""
        version = self._deployment(contract).version
        planned = plan(offer, self._node, values.address(wallet), version)
        if not (planned.version.takes_extras and VIEWS[offer.protocol].forfeits_bonds):
            return None
        return planned.currency.format(planned.suggested_penalty)

    def create(self, wallet: Key, contract: Address, offer: Offer) -> Auction:
        """Open an auction, and put its lot, if it has one, in escrow."""
        wallet = values.wallet(wallet)
        planned = self._plan(wallet.address, contract, offer)
        offered = planned.terms, planned.listing, planned.extras
        sender = Sender(self._node, wallet)
        return Auction(EscrowedAuction.create(sender, self._deployment(contract), *offered))

    def create_unsigned(self, owner: Address, contract: Address, offer: Offer) -> Batch:
        """What a seller must send to open the auction. `closes_in` counts from now."""
        seller = values.address(owner)
        planned = self._plan(seller, contract, offer)
        return unsigned.create(self._node, self._deployment(contract), planned, seller)

    def agent(
        self,
        wallet: Key,
        contract: Address,
        *,
        relay: Relay | None = None,
        state: Folder | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> Agent:
        """An agent for every bid that the wallet's key has sealed, or will. Call its `run`."""
        wallet = values.wallet(wallet)
        access, listener = values.relay(relay), on_progress or (lambda progress: None)
        endpoints(access)
        return Agent(
            self._node, self._deployment(contract), wallet, access, values.folder(state), listener
        )

    def auction(self, name: str | int) -> Auction:
        """The auction named `CONTRACT/ID`, or of that number at `$VICKREY_CONTRACT`."""
        name = str(name).strip()
        if name.isascii() and name.isdigit() and os.environ.get("VICKREY_CONTRACT"):
            name = f"{os.environ['VICKREY_CONTRACT']}/{name}"
        contract, number = split_name(name)
        return Auction(EscrowedAuction(self._node, self._deployment(contract), number))

    def auctions(self, contract: Address, *, limit: int | None = None) -> list[Auction]:
        """The auctions of a deployment, the newest first."""
        deployed = self._deployment(contract)
        numbers = range(self._node.read(deployed.escrow, "auctionCount"), 0, -1)[:limit]
        return [Auction(EscrowedAuction(self._node, deployed, number)) for number in numbers]

    def _plan(self, seller: str, contract: Address, offer: Offer) -> Plan:
        """An offer that may be sent."""
        deployed = self._deployment(contract)
        trust.require_trusted(deployed)
        planned = plan(offer, self._node, seller, deployed.version)
        rehearsal.require_for_seller(planned, self._node, deployed.escrow.address, seller)
        return planned

    def _deployment(self, contract: Address) -> deployment.Deployment:
        address = values.address(contract)
        if address not in self._deployments:
            found = deployment.find(self._node, address)
            self._deployments[address] = replace(found, is_vouched_for=address == self._trusted)
            if self._deployments[address].needs_trust:
                self._node.report(
                    f"nothing shows that the contracts at {address} are genuine, since the node "
                    "has pruned the blocks that deployed them"
                )
        return self._deployments[address]
