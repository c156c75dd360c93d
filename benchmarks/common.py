"""What the benchmarks share: their bids, a chain to run on, and a way to print."""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from vickrey_chain import Auction, Chain, Offer, Wallet, connect
from vickrey_chain.api.auction import core_of
from vickrey_chain.api.chain import node_of
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.sender import Sender
from vickrey_chain.devnet.nodes import LocalNode
from vickrey_chain.escrow.auction import EscrowAuction
from vickrey_chain.escrow.ledger.auction import EscrowedAuction
from vickrey_chain.escrow.ledger.deployment import deploy
from vickrey_chain.escrow.ledger.versions import LATEST, Version

BITS = 32


def bids_of(count: int, bits: int = BITS) -> list[int]:
    chance = random.Random(count)
    return [chance.randrange(2**bits) for _ in range(count)]


def require_right(bids: Sequence[int], winner: int, price: int) -> None:
    require_right_winners(bids, [winner], price)


def require_right_winners(bids: Sequence[int], winners: Sequence[int], price: int) -> None:
    """A time counts only if the answer was right."""
    if [price, *sorted(bids[seat] for seat in winners)] != sorted(bids)[-len(winners) - 1 :]:
        raise SystemExit("a benchmark's auction came out wrong")


def print_table(title: str, head: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = [head, ["---"] * len(head), *rows]
    print(
        f"\n{title}\n",
        *(f"| {' | '.join(map(str, line))} |" for line in lines),
        sep="\n",
        flush=True,
    )


@dataclass(frozen=True)
class Stage:
    url: str
    chain: Chain
    contract: str

    @property
    def node(self) -> Node:
        return node_of(self.chain)

    def wallet(self) -> Wallet:
        wallet = Wallet.random()
        self.node.request("hardhat_setBalance", [wallet.address, hex(2**100)])
        return wallet

    def open(self, seller: Wallet, relay: str, bits: int = BITS, **terms: Any) -> Auction:
        offer = Offer(
            title="A walnut desk",
            tick="1 gwei",
            bits=bits,
            closes_in="1d",
            timeout="1h",
            relay=relay,
            **terms,
        )
        return self.chain.create(seller, self.contract, offer)

    def gas_since(self, block: int) -> int:
        numbers = range(block + 1, self.node.block().number + 1)
        receipts = (self.node.receipt(h) for n in numbers for h in self.node.block(n).transactions)
        return sum(receipt.gas_used for receipt in receipts if receipt)


@contextmanager
def stage(version: Version = LATEST) -> Iterator[Stage]:
    with LocalNode() as node, TemporaryDirectory() as state:
        chain = connect(node.url, state=Path(state))
        deployment = deploy(Sender(node_of(chain), Wallet.devnet(0)), version)
        yield Stage(node.url, chain, deployment.escrow.address)


def escrowed_of(auction: Auction) -> EscrowedAuction:
    return cast(EscrowAuction, core_of(auction)).escrowed
