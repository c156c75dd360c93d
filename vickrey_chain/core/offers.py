"""Reads the terms that an offer has under any contract. A refusal names the term."""

from vickrey_chain.chain import tokens
from vickrey_chain.chain.node import Node
from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.amounts import Currency
from vickrey_chain.inputs.text import located
from vickrey_chain.inputs.times import format_duration, format_moment, parse_duration, parse_moment
from vickrey_chain.model import values
from vickrey_chain.model.advice import Advice, BadTerm, Term
from vickrey_chain.model.grid import PriceGrid
from vickrey_chain.model.lot import Lot, LotKind
from vickrey_chain.model.offer import Offer
from vickrey_chain.model.place import split_name
from vickrey_chain.model.values import Address, Amount, Duration

MAX_BITS = 64
DAY = 86_400
MOST_BASE_UNITS = 2**128 - 1


def read_currency(given: Address | None, node: Node) -> Currency:
    if given is None or str(given).upper() == node.coin.symbol.upper():
        return node.coin
    if str(given).upper() == "ETH":
        raise BadInput(
            f"the coin of {node.network.name} is {node.coin.label}, not ETH. "
            "Leave the currency out to use it, or give a token's address"
        )
    return tokens.currency_at(node, values.address(given))


def read_grid(offer: Offer, currency: Currency) -> PriceGrid:
    if offer.tick is None:
        raise BadInput(BadTerm.NO_TICK(term=Term.TICK))
    if offer.lowest_wins and (offer.reserve is None or offer.max_price is not None):
        raise BadInput(BadTerm.NOT_FOR_TENDER(term=Term.MAX_PRICE))
    if not offer.lowest_wins and offer.min_price is not None:
        raise BadInput(BadTerm.NOT_FOR_SALE(term=Term.MIN_PRICE))
    reserve = read_amount(Term.RESERVE, offer.reserve or "0", currency)
    tick = read_amount(Term.TICK, offer.tick, currency)
    if tick == 0:
        raise BadInput(BadTerm.ZERO(term=Term.TICK))
    term = Term.MIN_PRICE if offer.lowest_wins else Term.MAX_PRICE
    far_end = offer.min_price if offer.lowest_wins else offer.max_price
    if offer.bits is not None:
        if far_end is not None:
            raise BadInput(BadTerm.BESIDE_BITS(term=term))
        if not 1 <= offer.bits <= MAX_BITS:
            raise BadInput(f"bits must be from 1 to {MAX_BITS}")
        return PriceGrid(reserve, tick, offer.bits, offer.lowest_wins)
    if far_end is None and not offer.lowest_wins:
        raise BadInput(BadTerm.NO_RANGE(term=term))
    end = read_amount(term, far_end or "0", currency)
    span, side = (reserve - end, "below") if offer.lowest_wins else (end - reserve, "above")
    if span <= 0:
        raise BadInput(BadTerm.EMPTY_RANGE(term=term, side=side))
    bits = (-(-span // tick)).bit_length()
    if bits > MAX_BITS:
        raise BadInput(
            f"that range takes {bits} bits, and the most is {MAX_BITS}. Use a larger tick"
        )
    return PriceGrid(reserve, tick, bits, offer.lowest_wins)


def read_lot(offer: Offer, node: Node, seller: str) -> Lot | None:
    if offer.lot is None:
        if offer.lot_amount is not None:
            raise BadInput(BadTerm.NO_LOT(term=Term.LOT_AMOUNT))
        return None
    with located(Term.LOT):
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
        raise BadInput(BadTerm.NO_TOKEN_ID(amount=Advice.A_LOT_AMOUNT))
    token, token_id = split_name(name, "a token")
    # Early ERC-721 contracts do not say what they are.
    kind, *_ = *tokens.collection_kinds(node, token), LotKind.ERC_721
    return Lot(kind, token, token_id)


def _lot_of_amount(address: str, text: Amount, node: Node) -> Lot:
    if "/" in address:
        raise BadInput(BadTerm.BESIDE_TOKEN_ID(amount=Advice.A_LOT_AMOUNT))
    currency = tokens.currency_at(node, values.address(address))
    if currency.is_ether:
        raise BadInput("the zero address is not a token")
    amount = read_amount(Term.LOT_AMOUNT, text, currency)
    if not 0 < amount <= MOST_BASE_UNITS:
        most = currency.format(MOST_BASE_UNITS)
        raise BadInput(BadTerm.OUT_OF_RANGE(term=Term.LOT_AMOUNT, most=most))
    return Lot(LotKind.ERC_20, currency.address, amount=amount, currency=currency)


def read_close(offer: Offer, now: int) -> int:
    if offer.closes_in is not None and offer.closes_at is None:
        return now + read_duration(Term.CLOSES_IN, offer.closes_in, 365 * DAY)
    if offer.closes_in is not None or offer.closes_at is None:
        raise BadInput(BadTerm.NO_CLOSE(term=Term.CLOSES_IN))
    with located(Term.CLOSES_AT):
        moment = parse_moment(values.moment(offer.closes_at))
        if not now < moment <= now + 365 * DAY:
            raise BadInput(f"it must be within a year after the chain's time, {format_moment(now)}")
    return moment


def read_amount(term: Term, given: Amount, currency: Currency) -> int:
    with located(term):
        return currency.parse(values.amount(given, currency))


def read_duration(term: Term, given: Duration, longest: int) -> int:
    with located(term):
        seconds = parse_duration(values.duration(given))
        if not 0 < seconds <= longest:
            raise BadInput(f"it must be from 1s to {format_duration(longest)}")
    return seconds
