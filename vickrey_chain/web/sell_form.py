"""From the fields of the form for selling to an `Offer`."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from vickrey_chain.errors import BadInput
from vickrey_chain.messages import worded
from vickrey_chain.model.advice import Term
from vickrey_chain.model.offer import Offer
from vickrey_chain.web.words import SENTENCES

_WHOLE_NUMBERS = ("bits", "units")


def name_of(term: str) -> str:
    return worded(Term[term.upper()], SENTENCES)


def offer_from(form: Mapping[str, str]) -> Offer:
    """A field that is blank or absent keeps its default. The API checks the rest."""
    given = {name: text.strip() for name, text in form.items()}
    names = (each.name for each in fields(Offer))
    terms: dict[str, Any] = {name: given[name] for name in names if given.get(name)}
    for name in filter(given.get, _WHOLE_NUMBERS):
        if not re.fullmatch(r"[0-9]{1,3}", given[name]):
            raise BadInput(f"{name} must be a small whole number")
        terms[name] = int(given[name])
    if given.get("forfeit") == "own" and "penalty" not in terms:
        raise BadInput("give the penalty, or choose the suggested one")
    terms.update(
        relay=given.get("relay", ""),
        allow=given.get("allow", "").replace(",", " ").split(),
        lowest_wins=given.get("kind") == "tender",
        hashes_only=given.get("evidence") == "hashes_only",
        full_record=given.get("evidence") == "full_record",
    )
    return Offer(**terms)
