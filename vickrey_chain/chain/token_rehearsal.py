"""Tries, at no cost, a token's way into the escrow and out again.

A node that can simulate shows the whole trip, with the balances on the way. Any other is asked
about single calls, which shows less. A node that fails at both blocks nobody.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from eth_utils.address import to_checksum_address

from vickrey_chain.chain import tokens
from vickrey_chain.chain.abi import Call, Contract, Interface
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.simulation import Step, simulate
from vickrey_chain.chain.transport import NodeError
from vickrey_chain.crypto.hashing import keccak256
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.model.lot import Lot, LotKind

_STAND_IN = to_checksum_address(keccak256(b"a recipient that has no code and no key")[:20])
_INTERFACES = {
    LotKind.ERC_20: Interface.of(
        "balanceOf: address", "transfer: address uint256", "transferFrom: address address uint256"
    ),
    LotKind.ERC_721: Interface.of(
        "ownerOf: uint256",
        "safeTransferFrom: address address uint256",
        "transferFrom: address address uint256",
    ),
    LotKind.ERC_1155: Interface.of(
        "balanceOf: address uint256", "safeTransferFrom: address address uint256 uint256 bytes"
    ),
}
_MOVES_NOTHING = "its transfer function answers, and moves nothing"


def lot_problem(
    node: Node, lot: Lot, units: int, escrow: str, party: str, *, is_in_escrow: bool = False
) -> str | None:
    """Why the lot might never reach its winner. `party` is a bidder, or the seller who holds it."""
    trip = _Trip(node, lot, units, escrow)
    try:
        if lot.currency is None and tokens.is_also_fungible(node, lot.token):
            return (
                "it is an ERC-20 token too, as ERC-404 tokens are, so another auction's payout in "
                "that token could carry it off"
            )
        return _best_of(trip.out if is_in_escrow else lambda to: trip.in_and_out(party, to), party)
    except (NodeError, Reverted):
        return None


def currency_problem(
    node: Node, currency: Currency, amount: int, escrow: str, payer: str
) -> str | None:
    """Why so much of the payer's money might not get into the escrow, or out again."""
    if currency.is_ether:
        return None
    as_lot = Lot(LotKind.ERC_20, currency.address, amount=amount, currency=currency)
    return lot_problem(node, as_lot, 1, escrow, payer)


def _best_of(attempt: Callable[[str], str | None], party: str) -> str | None:
    """An account that cannot take a token can still have it sent elsewhere."""
    return attempt(party) and attempt(_STAND_IN)


@dataclass(frozen=True)
class _Trip:
    """It moves the token with the calls that `contracts/escrow/Assets.sol` makes."""

    node: Node
    lot: Lot
    units: int
    escrow: str

    def in_and_out(self, holder: str, to: str) -> str | None:
        approvals = tokens.lot_approvals(self.node, self.lot, self.units, holder, self.escrow)
        way_in = [
            self._holding(self.escrow),
            *(Step(holder, approval) for approval in approvals),
            Step(self.escrow, self._collect(holder)),
            self._holding(self.escrow),
        ]
        # In two blocks, since some tokens allow an account one transfer in each.
        outcomes = simulate(self.node, way_in, self._way_out(to))
        if outcomes is None or any(isinstance(each, Reverted) for each in outcomes[0]):
            return self._single_call(holder, self.escrow if self.lot.currency else to)
        before, *_, answer, after = outcomes[0]
        if self._says_no(answer):
            return self._refusal(answer)
        arrived = self._held(self.escrow, after) - self._held(self.escrow, before)
        return self._inexact("would reach the escrow", arrived) or self._judge(to, outcomes[1])

    def out(self, to: str) -> str | None:
        outcomes = simulate(self.node, self._way_out(to))
        return self._judge(to, outcomes[0]) if outcomes else self._single_call(self.escrow, to)

    def _way_out(self, to: str) -> list[Step]:
        holdings = [self._holding(self.escrow), self._holding(to)]
        return [*holdings, Step(self.escrow, self._send(self.escrow, to)), *holdings]

    def _judge(self, to: str, outcomes: Sequence[bytes | Reverted]) -> str | None:
        escrow_had, recipient_had, answer, escrow_has, recipient_has = outcomes
        if self._says_no(answer):
            return self._refusal(answer)
        left = self._held(self.escrow, escrow_had) - self._held(self.escrow, escrow_has)
        arrived = self._held(to, recipient_has) - self._held(to, recipient_had)
        problem = self._inexact("would leave the escrow", left)
        return problem or self._inexact("would come back out", arrived)

    def _single_call(self, holder: str, to: str) -> str | None:
        answer = self._try(self._send(holder, to), holder)
        if self._says_no(answer):
            return self._refusal(answer)
        if self.lot.currency:
            return None
        # A fallback function takes any call, even from an account that has nothing to send.
        by_stranger = self._try(self._send(_STAND_IN, to), _STAND_IN)
        return None if isinstance(by_stranger, Reverted) else _MOVES_NOTHING

    def _try(self, call: Call, sender: str) -> bytes | Reverted:
        try:
            return self.node.try_call(call, sender)
        except Reverted as error:
            return error

    def _says_no(self, answer: bytes | Reverted) -> bool:
        if isinstance(answer, Reverted):
            return True
        return bool(self.lot.currency and answer) and int.from_bytes(answer[:32]) != 1

    def _refusal(self, answer: bytes | Reverted) -> str:
        reason = answer.reason if isinstance(answer, Reverted) else "it returned false"
        causes = "It may be paused, or block an account"
        if self.lot.kind is LotKind.ERC_721:
            causes = "It may be paused, or lack `safeTransferFrom`, as early NFTs do"
        return f"the token refused a trial transfer ({reason}). {causes}"

    def _inexact(self, what: str, moved: int) -> str | None:
        if moved == self._amount:
            return None
        if moved == 0:
            return _MOVES_NOTHING
        show = self.lot.currency.format if self.lot.currency else str
        return (
            f"in a trial transfer of {show(self._amount)}, {show(moved)} {what}. "
            "Tokens that round, or that take a fee on transfer, are refused"
        )

    @property
    def _amount(self) -> int:
        return self.units * self.lot.amount if self.lot.currency else self.units

    def _collect(self, holder: str) -> Call:
        if self.lot.kind is LotKind.ERC_1155:
            return self._send(holder, self.escrow)
        what = self._amount if self.lot.currency else self.lot.token_id
        return self._call("transferFrom", holder, self.escrow, what)

    def _send(self, holder: str, to: str) -> Call:
        if self.lot.currency:
            return self._call("transfer", to, self._amount)
        if self.lot.kind is LotKind.ERC_1155:
            return self._call("safeTransferFrom", holder, to, self.lot.token_id, self.units, b"")
        return self._call("safeTransferFrom", holder, to, self.lot.token_id)

    def _holding(self, account: str) -> Step:
        if self.lot.currency:
            return Step(_STAND_IN, self._call("balanceOf", account))
        if self.lot.kind is LotKind.ERC_1155:
            return Step(_STAND_IN, self._call("balanceOf", account, self.lot.token_id))
        return Step(_STAND_IN, self._call("ownerOf", self.lot.token_id))

    def _held(self, account: str, answer: bytes | Reverted) -> int:
        """From the answer to `_holding`."""
        word = 0 if isinstance(answer, Reverted) else int.from_bytes(answer[:32])
        return int(word == int(account, 16)) if self.lot.kind is LotKind.ERC_721 else word

    def _call(self, name: str, *arguments: object) -> Call:
        return Contract(_INTERFACES[self.lot.kind], self.lot.token).call(name, *arguments)
