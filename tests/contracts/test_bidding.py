"""Who can bid, and what an entry must prove."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.contracts.sales import BOND, escrow_holds, mine, open_sale, payouts, price_at, refusal
from tests.support.tally import TallyGame
from tests.support.world import reverts
from vickrey_chain.crypto.secp256k1 import IDENTITY, ORDER, G
from vickrey_chain.escrow.ledger.terms import Listing
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry

OFF_CURVE = b"\x02" + (5).to_bytes(32)
both_protocols = pytest.mark.parametrize("protocol", ["tally", "ring"])


def entry_for(sale, wallet, place=None):
    bid = SecretBid.new(wallet.private_key, place or sale.escrowed.place, 3)
    entry = sale.protocol.make_entry(bid)
    return bytes(entry), entry.hints(sale.protocol.entry_relation)


@both_protocols
def test_bids_take_seats_in_order_and_each_locks_one_bond(world, protocol):
    before = escrow_holds(world)
    sale = open_sale(world, [3, 0, 15], protocol=protocol)

    escrow, number = sale.escrowed.escrow, sale.escrowed.number
    seats = [world.node.read(escrow, "seatOf", number, w.address) for w in sale.wallets]
    assert seats == [{"active": True, "seat": seat} for seat in range(3)]
    assert not world.node.read(escrow, "seatOf", number, sale.seller.address)["active"]
    assert escrow_holds(world) - before == 3 * BOND
    assert payouts(sale) == (0, [0, 0, 0])


@pytest.mark.parametrize("value", [0, BOND - 1, BOND + 1])
def test_a_bid_comes_with_exactly_the_bond(world, value):
    _, call = open_sale(world).bid_call(world.anyone, 3)
    assert refusal(world, replace(call, value=value)) == "WrongValue"


def test_the_seller_cannot_bid_and_nobody_bids_twice(world):
    sale = open_sale(world, [3])
    with reverts("SellerCannotBid"):
        sale.bid(5, sale.seller)
    with reverts("AlreadyBid"):
        sale.bid(5, sale.wallets[0])


def test_only_those_on_an_auctions_own_list_can_bid(world):
    first, second, other = (world.wallet() for _ in range(3))
    sale = open_sale(world, listing=Listing(invited=(first.address, second.address)))
    open_sale(world, listing=Listing(invited=(other.address,)))

    with reverts("NotInvited"):
        sale.bid(3, other)
    sale.bid(3, first)
    sale.bid(3, second)


def test_a_ring_has_32_seats(world):
    sale = open_sale(world, protocol="ring")
    for wallet in (world.wallet() for _ in range(32)):
        mine(world, sale.bid_call(wallet, 3)[1], wallet)
    with reverts("NoSeatLeft"):
        sale.bid(3)


@both_protocols
@pytest.mark.parametrize(
    ("error", "change"),
    [
        ("WrongLength", lambda entry: b""),
        ("WrongLength", lambda entry: entry[:100]),
        ("WrongLength", lambda entry: entry[:-1]),
        ("WrongLength", lambda entry: entry + bytes(32)),
        ("UnknownEntryVersion", lambda entry: b"\x02" + entry[1:]),
        ("NotOnCurve", lambda entry: entry[:101] + OFF_CURVE + entry[134:]),
        ("NotOnCurve", lambda entry: entry[:134] + OFF_CURVE + entry[167:]),
        ("NotOnCurve", lambda entry: entry[:134] + bytes(33) + entry[167:]),
        ("NotOnCurve", lambda entry: entry[:134] + bytes([entry[134] + 4]) + entry[135:]),
        ("ScalarOutOfRange", lambda entry: entry[:-32] + ORDER.to_bytes(32)),
        ("InvalidProof", lambda entry: entry[:49] + bytes(20) + entry[69:]),
    ],
)
def test_a_malformed_entry_is_refused(world, protocol, error, change):
    sale = open_sale(world, protocol=protocol)
    entry, hints = entry_for(sale, world.anyone)
    assert refusal(world, sale.escrowed.bid(change(entry), hints)) == error


@both_protocols
def test_the_hints_are_the_products_in_order_and_no_more(world, protocol):
    sale = open_sale(world, protocol=protocol)
    entry, hints = entry_for(sale, world.anyone)
    points, (first, *rest) = hints[:2], hints[2:]
    for wrong in ([], [first, *rest, G], [G, first, *rest], [-first, *rest], [IDENTITY, *rest]):
        assert refusal(world, sale.escrowed.bid(entry, points + wrong)) == "WrongHint"
    assert refusal(world, sale.escrowed.bid(entry, hints)) is None


@both_protocols
@pytest.mark.parametrize("index", [0, 1], ids=["commitment", "key"])
def test_the_hints_begin_with_the_entrys_own_points_on_the_curve(world, protocol, index):
    sale = open_sale(world, protocol=protocol)
    entry, hints = entry_for(sale, world.anyone)
    assert refusal(world, sale.escrowed.bid(entry, hints[:index])) == "NotOnCurve"

    x, y = hints[index].coordinates
    same_encoding = SimpleNamespace(coordinates=(x, y ^ 2))
    for wrong in (-hints[index], hints[1 - index], same_encoding):
        changed = [*hints[:index], wrong, *hints[index + 1 :]]
        assert refusal(world, sale.escrowed.bid(entry, changed)) == "NotOnCurve"

    at = 101 + 33 * index
    hints[index], zeroed = IDENTITY, entry[:at] + bytes(33) + entry[at + 33 :]
    assert refusal(world, sale.escrowed.bid(zeroed, hints)) == "NotOnCurve"


@both_protocols
def test_an_entry_serves_one_bidder_in_one_place(world, protocol):
    sale, wallet = open_sale(world, protocol=protocol), world.wallet()
    assert refusal(world, sale.escrowed.bid(*entry_for(sale, wallet))) == "InvalidProof"
    for elsewhere in ({"auction": 0}, {"chain_id": 1}, {"board": bytes(20)}):
        call = sale.escrowed.bid(
            *entry_for(sale, wallet, replace(sale.escrowed.place, **elsewhere))
        )
        assert refusal(world, call, wallet) == "InvalidProof"


def test_a_key_that_cancels_the_others_is_refused(world):
    sale = open_sale(world, [3, 5])
    bid, _ = sale.bid_call(world.anyone, 7)
    rogue = bid.member.key - sale.bids[0].member.key - sale.bids[1].member.key
    call = forged_bid(sale, bid, replace(bid.member, key=rogue), [bid.key])
    assert refusal(world, call) == "InvalidProof"


def test_a_ring_refuses_a_copied_commitment(world):
    sale = open_sale(world, [3], protocol="ring")
    bid, _ = sale.bid_call(world.anyone, 3)
    copied = replace(bid.member, commitment=sale.bids[0].member.commitment)
    assert refusal(world, forged_bid(sale, bid, copied, [3, bid.blinding])) == "InvalidProof"


def test_a_bid_off_the_curve_holds_up_nobody(world):
    sale = open_sale(world, [3])
    entry, hints = entry_for(sale, world.anyone)
    with reverts("NotOnCurve"):
        world.send(sale.escrowed.bid(entry[:101] + OFF_CURVE + entry[134:], hints))
    sale.bid(5)
    sale.close()

    TallyGame(sale).settle()
    assert payouts(sale) == (price_at(3), [BOND, BOND - price_at(3)])


def forged_bid(sale, bid, member, witness):
    relation = sale.protocol.entry_relation
    entry = Entry.prove(bid.place, member, bid.sealed_amount, relation, witness)
    return sale.escrowed.bid(bytes(entry), entry.hints(relation))
