"""A development chain's well-known accounts, for someone who has no wallet at hand."""

import threading

from vickrey_chain.api.chain import Chain, node_of
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.wallet import Wallet
from vickrey_chain.core.batch import UnsignedTransaction
from vickrey_chain.errors import BadInput
from vickrey_chain.explorer.sent import as_call


class DevelopmentAccounts:
    """Everyone knows their keys. The agent's is left out, since it keeps its own nonces."""

    def __init__(self, chain: Chain, agent: str, count: int = 10) -> None:
        if not node_of(chain).is_development:
            raise BadInput(f"chain {chain.chain_id} is not a development chain")
        self._node = node_of(chain)
        self._lock = threading.Lock()
        addresses = (Wallet.devnet(number).address for number in range(count))
        self.numbers = {each: number for number, each in enumerate(addresses) if each != agent}

    def send(self, owner: str, transaction: UnsignedTransaction) -> str:
        """Returns its hash, once it is mined."""
        if owner not in self.numbers:
            raise BadInput(f"{owner} is not one of the development accounts")
        with self._lock:
            sender = Sender(self._node, Wallet.devnet(self.numbers[owner]), lambda news: None)
            return sender.send(as_call(transaction)).transaction
