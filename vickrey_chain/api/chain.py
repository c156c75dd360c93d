"""A chain: deploy the contracts, and create and find auctions."""

from __future__ import annotations

import os
from itertools import islice
from pathlib import Path

from web3 import Web3

from vickrey_chain.api import arguments, contracts
from vickrey_chain.api.arguments import Folder, Key, Relay
from vickrey_chain.api.auction import Auction
from vickrey_chain.chain import chain_rehearsal
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.transport import HttpTransport, NodeUnreachable
from vickrey_chain.chain.web3_transport import Web3Transport
from vickrey_chain.core import warnings
from vickrey_chain.core.batch import Batch
from vickrey_chain.core.interfaces import Agent, Deployment
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import located
from vickrey_chain.model import values
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.place import split_name
from vickrey_chain.model.progress import Listener, Progress
from vickrey_chain.model.summary import Summary
from vickrey_chain.model.values import Address
from vickrey_chain.relay.access import endpoints
from vickrey_chain.storage import journal

DEFAULT_RPC = "http://127.0.0.1:8545"


def connect(
    rpc: str | Web3 | None = None,
    *,
    confirmations: int | None = None,
    state: Folder | None = None,
    on_progress: Listener | None = None,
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
        self._deployments: dict[str, Deployment] = {}

    @property
    def chain_id(self) -> int:
        return self._node.chain_id

    def deploy(self, wallet: Key) -> str:
        """Deploy the contracts, for any number of auctions, and return their address."""
        chain_rehearsal.require_suitable(self._node)
        deployed = contracts.CONTRACTS[0].deploy(Sender(self._node, arguments.wallet(wallet)))
        self._deployments[deployed.address] = deployed
        return deployed.address

    def preview_deployment(self, wallet: Key) -> Summary:
        """What `deploy` would cost, and what to beware of. Raises `BadInput` as it would."""
        wallet, node = arguments.wallet(wallet), self._node
        chain_rehearsal.require_suitable(node)
        cost = warnings.cost(node, contracts.CONTRACTS[0].cost_to_deploy(node))
        found = [*warnings.of_key(wallet, node), *warnings.of_chain(node)]
        return Summary({"Chain": node.name, "Account": wallet.address} | cost, found)

    def preview(self, wallet: Address, contract: Address, offer: Offer) -> Summary:
        """What `create` would offer, and what to beware of. Raises `BadInput` as it would.

        The seller is a wallet, or an address.
        """
        summary = self._deployment(contract).preview(values.address(wallet), offer)
        if key := arguments.key_in(wallet):
            summary.warnings.extend(warnings.of_key(key, self._node))
        return summary

    def suggest_penalty(self, wallet: Address, contract: Address, offer: Offer) -> str | None:
        """A penalty for the offer, such as "0.2 ETH". None if it cannot have one."""
        return self._deployment(contract).suggest_penalty(values.address(wallet), offer)

    def create(self, wallet: Key, contract: Address, offer: Offer) -> Auction:
        """Open an auction, and put its lot, if it has one, in escrow."""
        sender, deployed = Sender(self._node, arguments.wallet(wallet)), self._deployment(contract)
        receipts = deployed.creation(sender.wallet.address, offer).send(sender)
        return Auction(deployed.created_by(receipts[-1]))

    def create_unsigned(self, owner: Address, contract: Address, offer: Offer) -> Batch:
        """What a seller must send to open the auction. `closes_in` counts from now."""
        seller = values.address(owner)
        return self._deployment(contract).creation(seller, offer).export(self._node)

    def agent(
        self,
        wallet: Key,
        contract: Address,
        *,
        relay: Relay | None = None,
        state: Folder | None = None,
        on_progress: Listener | None = None,
    ) -> Agent:
        """An agent for every bid that the wallet's key has sealed, or will. Call its `run`."""
        player = arguments.player(wallet, None, relay, state, on_progress)
        endpoints(player.relay)
        return self._deployment(contract).agent(player)

    def auction(self, name: str | int) -> Auction:
        """The auction named `CONTRACT/ID`, or of that number at `$VICKREY_CONTRACT`."""
        name = str(name).strip()
        if name.isascii() and name.isdigit() and os.environ.get("VICKREY_CONTRACT"):
            name = f"{os.environ['VICKREY_CONTRACT']}/{name}"
        contract, number = split_name(name)
        return Auction(self._deployment(contract).auction(number))

    def auctions(
        self, contract: Address, *, limit: int | None = None, only_open: bool = False
    ) -> list[Auction]:
        """The auctions of a deployment, or only those that take bids, the newest first."""
        deployed = self._deployment(contract)
        numbers = deployed.numbers(only_open=only_open)
        chosen = islice(numbers, limit) if limit is None or limit >= 0 else list(numbers)[:limit]
        return [Auction(deployed.auction(number)) for number in chosen]

    def _deployment(self, contract: Address) -> Deployment:
        if (address := values.address(contract)) not in self._deployments:
            is_trusted = address == self._trusted
            self._deployments[address] = contracts.find(self._node, address, is_trusted=is_trusted)
        return self._deployments[address]


def node_of(chain: Chain) -> Node:
    """For this package's own front ends, as `deployment_of` is."""
    return chain._node  # noqa: SLF001


def deployment_of(chain: Chain, contract: Address) -> Deployment:
    return chain._deployment(contract)  # noqa: SLF001
