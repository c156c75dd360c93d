"""From the fields of the form for selling to an `Offer`."""

import re
from collections.abc import Mapping
from typing import Any

from vickrey_chain.errors import BadInput
from vickrey_chain.model.offer import Offer

_TEXTS = ("title", "description", "relay")
_OPTIONAL = (
    *("tick", "reserve", "max_price", "min_price", "bond", "penalty", "currency"),
    *("lot", "lot_amount", "closes_in", "closes_at", "timeout", "pay_within", "protocol"),
)
_WHOLE_NUMBERS = ("bits", "units")
AMOUNT_NAMES = {
    "reserve": "reserve",
    "max_price": "highest bid",
    "min_price": "lowest bid",
    "tick": "tick",
    "bond": "bond",
    "penalty": "penalty",
    "lot_amount": "amount in each unit",
}


def offer_from(form: Mapping[str, str]) -> Offer:
    """A field that is blank or absent keeps its default. The API checks the rest."""
    given = {name: text.strip() for name, text in form.items()}
    terms: dict[str, Any] = {name: given.get(name, "") for name in _TEXTS}
    terms |= {name: given[name] for name in _OPTIONAL if given.get(name)}
    for name in filter(given.get, _WHOLE_NUMBERS):
        if not re.fullmatch(r"[0-9]{1,3}", given[name]):
            raise BadInput(f"{name} must be a small whole number")
        terms[name] = int(given[name])
    if given.get("forfeit") == "own" and "penalty" not in terms:
        raise BadInput("give the penalty, or choose the suggested one")
    return Offer(
        **terms,
        allow=given.get("allow", "").replace(",", " ").split(),
        lowest_wins=given.get("kind") == "tender",
        hashes_only=given.get("evidence") == "hashes_only",
        full_record=given.get("evidence") == "full_record",
    )
