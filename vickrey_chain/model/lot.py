"""The tokens that an auction sells."""

from dataclasses import dataclass
from enum import IntEnum

from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.text import counted


class LotKind(IntEnum):
    ERC_721 = 0
    ERC_1155 = 1
    ERC_20 = 2

    @property
    def label(self) -> str:
        return self.name.replace("_", "-")


@dataclass(frozen=True)
class Lot:
    """One unit of the tokens that an auction sells."""

    kind: LotKind
    token: str
    token_id: int = 0
    amount: int = 0
    currency: Currency | None = None
    """How to show the amount of an ERC-20 lot. The other kinds have neither."""

    @property
    def name(self) -> str:
        """As `--lot` takes it."""
        return self.token if self.currency else f"{self.token}/{self.token_id}"

    def describe(self, units: int = 1) -> str:
        if self.currency:
            return f"{self.currency.format(units * self.amount)} of the token at {self.token}"
        token = f"token {self.token_id} of {self.token}"
        return f"{units} of ERC-1155 {token}" if self.kind is LotKind.ERC_1155 else token


def describe_units(count: int, offered: int) -> str:
    """So many units of a lot, in words."""
    return "the lot" if offered == 1 else f"{counted(count, 'unit')} of the lot"
