"""A seller's terms, from human units to what the escrow takes."""

from dataclasses import asdict

from vickrey_chain.chain import finality
from vickrey_chain.chain.abi import ZERO_ADDRESS
from vickrey_chain.chain.node import Node
from vickrey_chain.core import offers
from vickrey_chain.core.offers import DAY, MOST_BASE_UNITS, read_amount, read_duration
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.ledger.plan import Plan
from vickrey_chain.escrow.ledger.terms import Extras, Listing, Terms
from vickrey_chain.escrow.ledger.versions import LATEST, Version
from vickrey_chain.escrow.protocols import PROTOCOLS, protocol_of
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.secret_shapes import has_seed_phrase
from vickrey_chain.inputs.text import located, quoted
from vickrey_chain.model import values
from vickrey_chain.model.advice import BadTerm, Term
from vickrey_chain.model.lot import Lot, LotKind
from vickrey_chain.model.offer import Offer
from vickrey_chain.redaction import redact_keys
from vickrey_chain.relay.access import parse_urls


def plan(offer: Offer, node: Node, seller: str, version: Version = LATEST) -> Plan:
    """Raises `BadInput`, naming the term, for an offer that cannot be made."""
    if offer.protocol not in PROTOCOLS:
        raise BadInput(f"the protocol is {' or '.join(PROTOCOLS)}, not {quoted(offer.protocol)}")
    _require_units(offer, version)
    with located(Term.CURRENCY):
        currency = offers.read_currency(offer.currency, node)
    grid = offers.read_grid(offer, currency)
    highest = grid.reserve + ((1 << grid.bits) - 1) * grid.tick
    default_bond = grid.bid_range[1]
    bond = default_bond if offer.bond is None else read_amount(Term.BOND, offer.bond, currency)
    if max(highest, bond) > MOST_BASE_UNITS:
        raise BadInput(f"no price or bond can exceed {currency.format(MOST_BASE_UNITS)}")
    if bond == 0:
        raise BadInput(BadTerm.ZERO(term=Term.BOND))
    if offer.units > 1 and not offer.lowest_wins and bond < highest:
        raise BadInput(
            "with several units each winner pays from its bond, so the bond must cover the highest "
            f"possible price, {currency.format(highest)}"
        )
    lot = offers.read_lot(offer, node, seller)
    timeout = _default_timeout(node) if offer.timeout in (None, "") else offer.timeout
    terms = Terms(
        **asdict(grid),
        currency=currency.address,
        closes_at=offers.read_close(offer, node.now()),
        timeout=read_duration(Term.TIMEOUT, timeout, 7 * DAY),
        protocol=offer.protocol,
        bond=bond,
        pay_within=read_duration(Term.PAY_WITHIN, offer.pay_within, 90 * DAY),
        hashes_only=offer.hashes_only,
        lot_token=lot.token if lot else ZERO_ADDRESS,
        lot_id=lot.token_id if lot else 0,
    )
    if terms.pay_within < terms.timeout:
        raise BadInput(BadTerm.BELOW_TIMEOUT(term=Term.PAY_WITHIN))
    extras = _extras(offer, terms, currency, lot, version)
    planned = Plan(terms, _listing(offer), currency, extras, version, lot)
    protocol_of(terms).require_playable(planned)
    return planned


def _require_units(offer: Offer, version: Version) -> None:
    most = max(each.max_units for each in PROTOCOLS.values())
    if type(offer.units) is not int or not 1 <= offer.units <= most:
        raise BadInput(f"units must be a whole number from 1 to {most}")
    if offer.units > 1:
        version.require(version.takes_extras, "the term `units`")
    if offer.units > PROTOCOLS[offer.protocol].max_units:
        raise BadInput(f"the {offer.protocol} protocol sells one unit. For several units use tally")


def _extras(
    offer: Offer, terms: Terms, currency: Currency, lot: Lot | None, version: Version
) -> Extras:
    if offer.full_record and offer.hashes_only:
        raise BadInput(BadTerm.TWO_RECORDS())
    can_prove = version.takes_pieces and protocol_of(terms).has_short_proof
    penalty = None if offer.penalty is None else read_amount(Term.PENALTY, offer.penalty, currency)
    extras = Extras(
        penalty=penalty,
        units=offer.units if offer.units > 1 else None,
        lot_kind=lot.kind if lot else LotKind.ERC_721,
        lot_amount=lot.amount if lot else 0,
        short_proof=can_prove and not (offer.full_record or offer.hashes_only),
    )
    for name in extras.given:
        version.require(version.takes_extras, name)
    if (extras.penalty or 0) > terms.bond:
        raise BadInput(f"the penalty cannot exceed the bond of {currency.format(terms.bond)}")
    return extras


def _default_timeout(node: Node) -> str:
    if node.is_development:
        return "1m"
    return f"{-(-finality.safe_timeout(finality.usual_worst(node).usual_worst_lag) // 3600)}h"


def _listing(offer: Offer) -> Listing:
    with located(Term.RELAY):
        urls = parse_urls(offer.relay)
        if any("@" in url for url in urls):
            raise BadInput("the terms are public, so its address cannot hold a login")
    with located(Term.ALLOW):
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
