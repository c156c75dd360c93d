"""A development chain with the contracts on it, and auctions driven by direct calls."""

from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import pytest
from eth_utils import to_checksum_address

from tests.support.mocks import mock
from tests.support.upstream import Upstream
from vickrey_chain import Offer, Wallet, connect
from vickrey_chain.api.auction import Auction
from vickrey_chain.chain.abi import Call, Contract, address_bytes
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Sender
from vickrey_chain.devnet import clock
from vickrey_chain.escrow import actions
from vickrey_chain.escrow.contract import Escrow
from vickrey_chain.escrow.ledger.deployment import deploy
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.ledger.terms import NO_EXTRAS
from vickrey_chain.escrow.ledger.versions import LATEST, VERSIONS
from vickrey_chain.escrow.offer.planning import plan
from vickrey_chain.escrow.protocols import protocol_of
from vickrey_chain.escrow.seat.bid import SecretBid

ETH = 10**18
TIMEOUT = 3600
DEFAULT_TERMS = {
    "tick": "1",
    "bits": 4,
    "closes_in": "1h",
    "timeout": f"{TIMEOUT}s",
    "relay": "nats://127.0.0.1:1",
}


@contextmanager
def reverts(name):
    with pytest.raises(Reverted) as caught:
        yield
    assert caught.value.name == name, caught.value


class World:
    def __init__(self, url, version=LATEST.number, **connecting):
        self.url = url
        self.chain = connect(url, **connecting)
        self.node = self.chain._node
        # Half of a test's CPU would go to `requests`. Clients and commands still go through it.
        self.node.request._provider = Upstream(url)
        self.anyone = self.wallet()
        self.deploy_by(self.anyone, version)

    def deploy_by(self, wallet, version=LATEST.number):
        self.deployment = deploy(Sender(self.node, wallet), VERSIONS[version])
        self.contract = self.deployment.escrow.address
        self.escrow = self.chain._deployments[self.contract] = Escrow(self.node, self.deployment)

    def wallet(self, balance=10**22 * ETH):
        wallet = Wallet.random()
        self.node.request("hardhat_setBalance", [wallet.address, hex(balance)])
        return wallet

    def send(self, call, wallet=None):
        return Sender(self.node, wallet or self.anyone).send(call)

    def send_batch(self, batch, wallet):
        for each in batch.transactions:
            self.send(
                Call(each.to, bytes.fromhex(each.data[2:]), each.description, each.value), wallet
            )

    def deploy_mock(self, name, *arguments):
        receipt = self.send(mock(name).deployment(*arguments, purpose=f"deploy {name}"))
        created = self.node.request("eth_getTransactionReceipt", [receipt.transaction])
        return Contract(mock(name), to_checksum_address(created["contractAddress"]))

    def skip_to(self, moment):
        clock.skip_to(self.node, moment)

    def create(self, seller=None, extras=NO_EXTRAS, **terms):
        """An auction that takes bids. Amounts in `terms` are text, as in an `Offer`."""
        seller = seller or self.wallet()
        offer = Offer(**DEFAULT_TERMS | terms)
        # With no rehearsal, as a seller can who calls the contract itself.
        version = self.deployment.version if extras == NO_EXTRAS else LATEST
        planned = plan(offer, self.node, seller.address, version)
        if extras != NO_EXTRAS:
            planned = replace(planned, extras=extras)
        creation = actions.create(self.node, self.deployment, planned, seller.address)
        receipts = creation.send(Sender(self.node, seller))
        return Sale(self, Auction(self.escrow.created_by(receipts[-1])), seller)

    def closed(self, bids, **terms):
        """An auction in which these bids, in ticks, are placed and bidding has closed."""
        sale = self.create(**terms)
        for ticks in bids:
            sale.bid(ticks)
        sale.close()
        return sale


@dataclass
class Sale:
    world: World
    auction: object
    seller: Wallet
    wallets: list = field(default_factory=list)
    bids: list = field(default_factory=list)

    def __post_init__(self):
        self.escrowed = self.auction._core.escrowed
        self.terms = self.escrowed.terms
        self.protocol = protocol_of(self.terms).view
        self._follower = Follower(self.escrowed)
        self._viewed = None, None

    def bid_call(self, wallet, ticks, *, agent=None, payout=False):
        key, owner = (agent or wallet).private_key, address_bytes(wallet.address)
        bid = SecretBid.new(key, self.escrowed.place, ticks, owner)
        entry = self.protocol.make_entry(bid)
        hints = entry.hints(self.protocol.entry_relation)
        return bid, self.escrowed.bid(bytes(entry), hints, payout=payout)

    def unnamed_bid_call(self, wallet, ticks):
        """By version 1's function, which names no terms."""
        bid, call = self.bid_call(wallet, ticks)
        entry, escrowed = self.protocol.make_entry(bid), self.escrowed
        hints = [hint.coordinates for hint in entry.hints(self.protocol.entry_relation)]
        return bid, escrowed.escrow.call(
            "bid", escrowed.number, bytes(entry), hints, value=call.value
        )

    def bid(self, ticks, wallet=None, **options):
        """Bid by a direct call, with no journal. In a token, the wallet must hold the bond."""
        wallet = wallet or self.world.wallet()
        while approval := self.escrowed.next_approval(wallet.address, self.terms.bond):
            self.world.send(approval, wallet)
        bid, call = self.bid_call(wallet, ticks, **options)
        receipt = self.world.send(call, wallet)
        self.wallets.append(wallet)
        self.bids.append(bid)
        return receipt

    def close(self):
        self.world.skip_to(self.terms.closes_at)

    def snapshot(self):
        return self._follower.poll()

    def stored(self):
        return self.escrowed.stored()

    def view(self):
        return self.protocol.of(self.escrowed, self.snapshot())

    def shared_view(self, snapshot=None):
        """For polling: it checks the proofs again only after a new event. Do not change it."""
        snapshot = snapshot or self.snapshot()
        if snapshot.events != self._viewed[0]:
            self._viewed = snapshot.events, self.protocol.of(self.escrowed, snapshot)
        return self._viewed[1]
