"""A development chain's well-known accounts, for someone who has no wallet at hand."""

import threading
from functools import cached_property

from vickrey_chain.api.batch import UnsignedTransaction
from vickrey_chain.api.chain import Chain
from vickrey_chain.api.sent import as_call
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.errors import BadInput


class DevelopmentAccounts:
    """Everyone knows their keys. The agent's is left out, since it keeps its own nonces."""

    def __init__(self, chain: Chain, agent: str, count: int = 10) -> None:
        if not chain._node.is_development:
            raise BadInput(f"chain {chain.chain_id} is not a development chain")
        self._node = chain._node
        self._agent = agent
        self._count = count
        self._lock = threading.Lock()

    @cached_property
    def numbers(self) -> dict[str, int]:
        """By address."""
        addresses = (Wallet.devnet(number).address for number in range(self._count))
        return {each: number for number, each in enumerate(addresses) if each != self._agent}

    def send(self, owner: str, transaction: UnsignedTransaction) -> str:
        """Returns its hash, once it is mined."""
        if owner not in self.numbers:
            raise BadInput(f"{owner} is not one of the development accounts")
        with self._lock:
            sender = Sender(self._node, Wallet.devnet(self.numbers[owner]), lambda news: None)
            return sender.send(as_call(transaction)).transaction
