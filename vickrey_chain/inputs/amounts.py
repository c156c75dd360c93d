"""Amounts of a chain's coin or of a token, between human and base units, in integers only."""

import re
from dataclasses import dataclass

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import quoted

MAX_UNITS = 2**256 - 1
MAX_AMOUNT_LENGTH = 400

_NO_TOKEN = "0x" + "0" * 40
_PARTS_OF_A_COIN = {"gwei": 9, "wei": 0}
_ETHER_UNITS = {"eth": 18, "ether": 18, **_PARTS_OF_A_COIN}
_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_AMOUNT = re.compile(
    rf"(?=\.?[0-9])(?P<whole>{_DIGITS})?+(?:\.(?P<fraction>{_DIGITS})?+)?+"
    r"(?:[eE](?P<exponent>[+-]?[0-9]++))?+\s*(?P<unit>\S*)"
)
_DOT_OR_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}(?:\s*[^\s0-9_]\S*)?")
_PLAIN_SYMBOL = re.compile(r"(?=.*[A-Za-z])[A-Za-z0-9$₮][A-Za-z0-9$₮.+_-]{0,19}")


@dataclass(frozen=True)
class Currency:
    """The chain's coin, at the zero address, or an ERC-20 token as it describes itself."""

    address: str
    symbol: str
    decimals: int

    def __post_init__(self) -> None:
        if not 0 <= self.decimals <= 255:
            raise BadInput("the token's decimals are not between 0 and 255. Use another token.")

    @property
    def is_ether(self) -> bool:
        """Whether this is the chain's own coin."""
        return self.address == _NO_TOKEN

    @property
    def label(self) -> str:
        """The symbol if it is safe to show and cannot pass for digits or ether, else "tokens"."""
        poses_as_ether = not self.is_ether and self.symbol.lower() in _ETHER_UNITS
        plain = _PLAIN_SYMBOL.fullmatch(self.symbol)
        return self.symbol if plain and not poses_as_ether else "tokens"

    def parse(self, text: str, *, secret: bool = False) -> int:
        """The base units in "0.5" or "0.5 ETH". With `secret`, no message repeats the text."""
        subject = "the amount" if secret else f"the amount {quoted(text)}"
        match = self._match(text.strip(), subject)
        fraction = (match["fraction"] or "").replace("_", "")
        exponent = int(match["exponent"] or 0)
        if abs(exponent) > 99:
            raise BadInput(f"{subject} has an exponent beyond 99. Write it out in digits.")
        shift = self._unit_decimals(match["unit"], subject) + exponent - len(fraction)
        digits = int((match["whole"] or "0") + fraction)
        units, rest = divmod(digits * 10 ** max(shift, 0), 10 ** max(-shift, 0))
        if rest:
            raise BadInput(
                f"{subject} has too many decimals, and amounts are never rounded. "
                f"Give a multiple of {self.format(1)}."
            )
        if units > MAX_UNITS:
            raise BadInput(f"{subject} does not fit in 256 bits. Give a smaller one.")
        return int(units)

    def other_reading(self, text: str) -> int | None:
        """The base units that "25.000" means to those who put dots between thousands."""
        match = _DOT_OR_THOUSANDS.fullmatch(text.strip())
        return match and self.parse(match[0].replace(".", "", 1), secret=True)

    def number(self, units: int) -> str:
        """Base units as a plain decimal, such as "0.5"."""
        whole, fraction = divmod(abs(units), 10**self.decimals)
        digits = f"{whole}.{str(fraction).zfill(self.decimals)}".rstrip("0").rstrip(".")
        return f"-{digits}" if units < 0 else digits

    def format(self, units: int) -> str:
        """Base units for people, such as "0.5 ETH"."""
        return f"{self.number(units)} {self.label}"

    def _match(self, text: str, subject: str) -> re.Match[str]:
        if len(text) > MAX_AMOUNT_LENGTH:
            raise BadInput(f"{subject} is longer than {MAX_AMOUNT_LENGTH} characters. Shorten it.")
        if text.startswith(("-", "\N{MINUS SIGN}")):
            raise BadInput(f"{subject} is negative. Give zero or more.")
        if "," in text:
            raise BadInput(
                f"{subject} has a comma, which could mark decimals or thousands. "
                "Use a dot for decimals, and nothing or _ between thousands."
            )
        match = _AMOUNT.fullmatch(text)
        if not match:
            raise BadInput(f"{subject} is not a number. Write it like 12 or 12 {self.label}.")
        return match

    def _unit_decimals(self, unit: str, subject: str) -> int:
        if unit.lower() in ("", self.label.lower()):
            return self.decimals
        coin_units = _ETHER_UNITS if self == ETHER else _PARTS_OF_A_COIN
        if self.is_ether and unit.lower() in coin_units:
            return coin_units[unit.lower()]
        known = f"{self.label}, gwei or wei" if self.is_ether else self.label
        raise BadInput(
            f"{subject} is not in this auction's currency. Give a number, alone or with {known}."
        )


def coin_named(symbol: str) -> Currency:
    return Currency(_NO_TOKEN, symbol, 18)


ETHER = coin_named("ETH")
