"""The calls for one thing that an account does. They are built once, to be sent or exported."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call, Purpose
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.node import Node, Receipt
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.sender import Sender
from vickrey_chain.chain.spending import Draw, spend
from vickrey_chain.core.batch import Batch, UnsignedTransaction


class Described(NamedTuple):
    call: Call
    description: str


@dataclass(frozen=True)
class Action:
    name: str
    owner: str
    steps: Sequence[Described]
    draw: Draw | None = None
    """What its one step takes from the owner, who may have to approve that first."""
    are_independent: bool = False
    """Whether its steps are still to be made when another of them is refused."""
    amount: int = 0
    units: int = 0
    """The money and the units of the lot that it moves."""
    cost: int = 0
    """About what its gas comes to, if that is known beforehand."""

    def send(self, sender: Sender) -> list[Receipt]:
        receipts, refusals = [], []
        for call, _ in self.steps:
            try:
                receipts.append(spend(sender, self.draw, call) if self.draw else sender.send(call))
            except Reverted as error:
                if not self.are_independent:
                    raise
                refusals.append(error)
        if refusals and receipts:
            sender.node.report(Sending.PARTLY_DONE(transaction=receipts[0].transaction))
        if refusals:
            raise refusals[0]
        return receipts

    def export(self, node: Node) -> Batch:
        """Raises `Reverted` if the first call would. The later ones may depend on it."""
        steps = list(self.steps)
        if self.draw:
            currency, spender, amount = self.draw
            calls = tokens.approvals(node, currency, self.owner, spender, amount)
            steps[:0] = approving(calls, f"Let the escrow take {currency.format(amount)}.")
        if self.are_independent and len(steps) == 2:
            steps = self._without_refused(node, steps)
        for call, _ in steps[:1]:
            node.estimate_gas(call, self.owner)
        transactions = [
            UnsignedTransaction(call.to or "", call.value, "0x" + call.data.hex(), description)
            for call, description in steps
        ]
        return Batch(node.chain_id, self.owner, self.name, transactions)

    def _without_refused(self, node: Node, pair: list[Described]) -> list[Described]:
        """A Safe sends a batch as one transaction, which either would revert."""
        for (call, _), (other, description) in (pair, pair[::-1]):
            try:
                node.estimate_gas(call, self.owner)
            except Reverted as error:
                return [Described(other, f"{description} The rest is left out: {error}.")]
        return pair


def approving(approvals: Sequence[Call], description: str) -> list[Described]:
    clearing = "Clear the earlier approval, as this token demands."
    return [
        Described(call, clearing if call.kind is Purpose.CLEAR_APPROVAL else description)
        for call in approvals
    ]
