"""A seller's terms, from human units to what the escrow takes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from vickrey_chain.api import values
from vickrey_chain.api.values import Address, Amount, Duration, Moment
from vickrey_chain.boards import VIEWS
from vickrey_chain.chain import finality, tokens
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.chain.escrow import EscrowedAuction, split_name
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.terms import PROTOCOLS, Extras, Listing, Lot, LotKind, Terms
from vickrey_chain.chain.versions import LATEST, Version
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.secret_shapes import has_seed_phrase
from vickrey_chain.inputs.text import located, quoted
from vickrey_chain.inputs.times import format_duration, format_moment, parse_duration, parse_moment
from vickrey_chain.redaction import redact_keys
from vickrey_chain.relay.access import parse_urls
from vickrey_chain.tally.state import MAX_UNITS

MAX_BITS = 64
_DAY = 86_400
_MOST_BASE_UNITS = 2**128 - 1


@dataclass(frozen=True, kw_only=True)
class Offer:
    """The terms of an auction, written as the flags of `vickrey create` take them.

    Amounts are text such as "0.5 ETH", or an int or a Decimal of whole coins or tokens. Durations
    are text such as "2h", or a timedelta, and `closes_at` is text or a datetime. With `units`
    above 1, so many of the best bids win, at the best losing bid. `lot` is an ERC-721 or ERC-1155
    token, as CONTRACT/ID or a pair, or an ERC-20 token with a `lot_amount` for each unit.
    """

    tick: Amount | None = None
    reserve: Amount | None = None
    max_price: Amount | None = None
    min_price: Amount | None = None
    bits: int | None = None
    bond: Amount | None = None
    closes_in: Duration | None = None
    closes_at: Moment | None = None
    timeout: Duration | None = None
    pay_within: Duration = "3d"
    title: str = ""
    description: str = ""
    protocol: str = "tally"
    currency: Address | None = None
    lot: Address | tuple[Address, int] | None = None
    relay: str = field(default_factory=lambda: os.environ.get("VICKREY_RELAY", ""))
    allow: Sequence[Address] = ()
    lowest_wins: bool = False
    hashes_only: bool = False
    penalty: Amount | None = None
    units: int = 1
    lot_amount: Amount | None = None
    full_record: bool = False


@dataclass(frozen=True)
class Plan:
    terms: Terms
    listing: Listing
    currency: Currency
    extras: Extras
    version: Version
    lot: Lot | None

    @staticmethod
    def of(auction: EscrowedAuction) -> "Plan":
        parts = auction.terms, auction.listing, auction.currency, auction.extras, auction.version
        return Plan(*parts, auction.lot)

    @property
    def units(self) -> int:
        return self.extras.unit_count

    @property
    def suggested_penalty(self) -> int:
        """In real auctions, the second and third bids are most often less than a fifth apart.

        A price-setter that leaves saves each winner that gap.
        """
        return min(max(self.units * self.terms.bid_range[1] // 5, 1), self.terms.bond)


def plan(offer: Offer, node: Node, seller: str, version: Version = LATEST) -> Plan:
    """Raises `BadInput`, naming the term, for an offer that cannot be made."""
    if offer.protocol not in PROTOCOLS:
        raise BadInput(f"the protocol is {' or '.join(PROTOCOLS)}, not {quoted(offer.protocol)}")
    _require_units(offer, version)
    with located("currency"):
        currency = _currency(offer.currency, node)
    reserve, tick, bits = _price_grid(offer, currency)
    highest = reserve + ((1 << bits) - 1) * tick
    default_bond = reserve if offer.lowest_wins else highest
    bond = default_bond if offer.bond is None else _amount("bond", offer.bond, currency)
    if max(highest, bond) > _MOST_BASE_UNITS:
        raise BadInput(f"no price or bond can exceed {currency.format(_MOST_BASE_UNITS)}")
    if bond == 0:
        raise BadInput("the bond must be more than 0")
    if offer.units > 1 and not offer.lowest_wins and bond < highest:
        raise BadInput(
            "with several units each winner pays from its bond, so the bond must cover the highest "
            f"possible price, {currency.format(highest)}"
        )
    lot = _lot(offer, node, seller)
    terms = Terms(
        currency=currency.address,
        closes_at=_closing_time(offer, node.now()),
        timeout=_duration(
            "timeout",
            _default_timeout(node) if offer.timeout in (None, "") else offer.timeout,
            7 * _DAY,
        ),
        protocol=offer.protocol,
        bits=bits,
        lowest_wins=offer.lowest_wins,
        reserve=reserve,
        tick=tick,
        bond=bond,
        pay_within=_duration("pay-within", offer.pay_within, 90 * _DAY),
        hashes_only=offer.hashes_only,
        lot_token=lot.token if lot else ZERO_ADDRESS,
        lot_id=lot.token_id if lot else 0,
    )
    if terms.pay_within < terms.timeout:
        raise BadInput("pay-within cannot be shorter than the timeout")
    extras = _extras(offer, terms, currency, lot, version)
    return Plan(terms, _listing(offer), currency, extras, version, lot)


def _currency(given: Address | None, node: Node) -> Currency:
    if given is None or str(given).upper() == node.coin.symbol.upper():
        return node.coin
    if str(given).upper() == "ETH":
        raise BadInput(
            f"the coin of {node.network.name} is {node.coin.label}, not ETH. "
            "Leave the currency out to use it, or give a token's address"
        )
    return tokens.currency_at(node, values.address(given))


def _require_units(offer: Offer, version: Version) -> None:
    if type(offer.units) is not int or not 1 <= offer.units <= MAX_UNITS:
        raise BadInput(f"units must be a whole number from 1 to {MAX_UNITS}")
    if offer.units > 1:
        version.require(version.takes_extras, "the term `units`")
    if offer.units > VIEWS[offer.protocol].max_units:
        raise BadInput(f"the {offer.protocol} protocol sells one unit. For several units use tally")


def _extras(
    offer: Offer, terms: Terms, currency: Currency, lot: Lot | None, version: Version
) -> Extras:
    if offer.full_record and offer.hashes_only:
        raise BadInput("give full-record or hashes-only, not both")
    can_prove = version.takes_pieces and VIEWS[terms.protocol].has_short_proof
    extras = Extras(
        penalty=None if offer.penalty is None else _amount("penalty", offer.penalty, currency),
        units=offer.units if offer.units > 1 else None,
        lot_kind=lot.kind if lot else LotKind.ERC_721,
        lot_amount=lot.amount if lot else 0,
        short_proof=can_prove and not (offer.full_record or offer.hashes_only),
    )
    for name in extras.given:
        version.require(version.takes_extras, name)
    if extras.penalty and not VIEWS[terms.protocol].forfeits_bonds:
        raise BadInput(f"the {terms.protocol} protocol ejects nobody, so it takes no penalty")
    if (extras.penalty or 0) > terms.bond:
        raise BadInput(f"the penalty cannot exceed the bond of {currency.format(terms.bond)}")
    return extras


def _default_timeout(node: Node) -> str:
    if node.is_development:
        return "1m"
    return f"{-(-finality.safe_timeout(finality.usual_worst(node).usual_worst_lag) // 3600)}h"


def _price_grid(offer: Offer, currency: Currency) -> tuple[int, int, int]:
    """The reserve, the tick and the bits."""
    if offer.tick is None:
        raise BadInput("give a tick, the step between possible bids, such as --tick 0.01")
    if offer.lowest_wins and (offer.reserve is None or offer.max_price is not None):
        raise BadInput("a tender takes a reserve, which is its ceiling, and no max-price")
    if not offer.lowest_wins and offer.min_price is not None:
        raise BadInput("min-price is for tenders. The lowest price of a sale is its reserve")
    reserve, tick = (
        _amount("reserve", offer.reserve or "0", currency),
        _amount("tick", offer.tick, currency),
    )
    if tick == 0:
        raise BadInput("the tick must be more than 0")
    name, far_end = (
        ("min-price", offer.min_price) if offer.lowest_wins else ("max-price", offer.max_price)
    )
    if offer.bits is not None:
        if far_end is not None:
            raise BadInput(f"give bits or a {name}, not both")
        if not 1 <= offer.bits <= MAX_BITS:
            raise BadInput(f"bits must be from 1 to {MAX_BITS}")
        return reserve, tick, offer.bits
    if far_end is None and not offer.lowest_wins:
        raise BadInput("give --max-price, the highest bid that must be possible, or --bits")
    span = (_amount(name, far_end or "0", currency) - reserve) * (-1 if offer.lowest_wins else 1)
    if span <= 0:
        raise BadInput(
            f"the {name} must be {'below' if offer.lowest_wins else 'above'} the reserve"
        )
    bits = (-(-span // tick)).bit_length()
    if bits > MAX_BITS:
        raise BadInput(
            f"that range takes {bits} bits, and the most is {MAX_BITS}. Use a larger tick"
        )
    return reserve, tick, bits


def _lot(offer: Offer, node: Node, seller: str) -> Lot | None:
    if offer.lot is None:
        if offer.lot_amount is not None:
            raise BadInput("a lot-amount is an amount of an ERC-20 token. Name that as the lot")
        return None
    with located("lot"):
        if offer.lowest_wins:
            raise BadInput("a tender buys work, and has no lot to sell")
        name = offer.lot
        if isinstance(name, tuple):
            name = f"{values.address(name[0])}/{name[1]}"
        elif not isinstance(name, str):
            name = values.address(name)
        if offer.lot_amount is None:
            lot = _lot_from_collection(name, node)
        else:
            lot = _lot_of_amount(name, offer.lot_amount, node)
        tokens.require_lot(node, lot, offer.units, seller)
    return lot


def _lot_from_collection(name: str, node: Node) -> Lot:
    if "/" not in name:
        raise BadInput(
            "that does not name a token. Write CONTRACT/ID, like 0x5Fb…aa3/1, or for an ERC-20 "
            "token give its address and a lot-amount"
        )
    token, token_id = split_name(name, "a token")
    # Early ERC-721 contracts do not say what they are.
    kind, *_ = *tokens.collection_kinds(node, token), LotKind.ERC_721
    return Lot(kind, token, token_id)


def _lot_of_amount(address: str, text: Amount, node: Node) -> Lot:
    if "/" in address:
        raise BadInput(
            "a lot-amount goes with an ERC-20 token's address, which has no /ID. "
            "To sell several of an ERC-1155 token, give units"
        )
    currency = tokens.currency_at(node, values.address(address))
    if currency.is_ether:
        raise BadInput("the zero address is not a token")
    amount = _amount("lot-amount", text, currency)
    if not 0 < amount <= _MOST_BASE_UNITS:
        raise BadInput(
            f"the lot-amount must be more than 0, and at most {currency.format(_MOST_BASE_UNITS)}"
        )
    return Lot(LotKind.ERC_20, currency.address, amount=amount, currency=currency)


def _closing_time(offer: Offer, now: int) -> int:
    if (offer.closes_in is None) == (offer.closes_at is None):
        raise BadInput("say when bidding closes, with either --closes-in 2h or --closes-at")
    if offer.closes_at is None:
        return now + _duration(
            "closes-in", "" if offer.closes_in is None else offer.closes_in, 365 * _DAY
        )
    with located("closes-at"):
        moment = parse_moment(values.moment(offer.closes_at))
        if not now < moment <= now + 365 * _DAY:
            raise BadInput(f"it must be within a year after the chain's time, {format_moment(now)}")
    return moment


def _listing(offer: Offer) -> Listing:
    with located("relay"):
        urls = parse_urls(offer.relay)
        if any("@" in url for url in urls):
            raise BadInput("the terms are public, so its address cannot hold a login")
        if not urls and VIEWS[offer.protocol].needs_relay:
            raise BadInput(f"the {offer.protocol} protocol cannot run without one")
    with located("allow"):
        invited = tuple(dict.fromkeys(map(values.address, offer.allow)))
        if len(invited) > 256:
            raise BadInput("at most 256 addresses can be listed")
    listing = Listing(offer.title, offer.description, ",".join(urls), invited)
    for name, limit in (("title", 200), ("description", 4000), ("relay", 1000)):
        try:
            if len(getattr(listing, name).encode()) > limit:
                raise BadInput(f"the {name} is longer than {limit} bytes")
        except UnicodeEncodeError:
            raise BadInput(f"the {name} is not valid Unicode") from None
        if has_seed_phrase(text := getattr(listing, name)) or redact_keys(text) != text:
            raise BadInput(f"the {name} is public, and holds a private key or a seed phrase")
    return listing


def _amount(name: str, given: Amount, currency: Currency) -> int:
    with located(name):
        return currency.parse(values.amount(given, currency))


def _duration(name: str, given: Duration, longest: int) -> int:
    with located(name):
        seconds = parse_duration(values.duration(given))
        if not 0 < seconds <= longest:
            raise BadInput(f"it must be from 1s to {format_duration(longest)}")
    return seconds
