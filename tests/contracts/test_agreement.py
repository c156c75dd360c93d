"""The contracts and the Python verifier accept and refuse exactly the same bytes."""

from collections import Counter
from copy import deepcopy
from itertools import cycle
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.contracts.forcing import forced_to, game_of, lenient_point, lenient_proof, post_call
from tests.contracts.sales import open_sale, refusal
from vickrey_chain.crypto.secp256k1 import CURVE, ORDER, POINT_SIZE, G
from vickrey_chain.errors import Cheated, Malformed
from vickrey_chain.escrow.seat.entry import Entry, Member
from vickrey_chain.escrow.tally.protocol.messages import _shape
from vickrey_chain.escrow.tally.protocol.state import Round

BITS = 3
FIELD = 2**256 - 2**32 - 977
BOUNDARY_SCALARS = [0, 1, ORDER - 1, ORDER, ORDER + 1, 2**256 - 1]
ODD_POINTS = [
    bytes(33),
    bytes(G),
    *(b"\x02" + x.to_bytes(32) for x in (0, 1, 5, FIELD, FIELD + 1, 2**256 - 1)),
]
# A prover's own random numbers. A nonce of 0 for a secret of 0 gives a response of 0.
randomness = st.lists(
    st.sampled_from([0, 1, ORDER - 1]) | st.integers(2**128, ORDER - 1), min_size=1, max_size=4
)


def splice(data, at, piece):
    return data[:at] + piece + data[at + len(piece) :]


def alterations(data, points, scalars):
    """Changes to a message that has points and scalars at these offsets."""

    def point(at):
        return data[at : at + POINT_SIZE]

    def plus_order(at):
        return splice(
            data, at, ((int.from_bytes(data[at : at + 32]) + ORDER) % 2**256).to_bytes(32)
        )

    def xor(at, mask):
        return splice(data, at, bytes([data[at] ^ mask]))

    anywhere, a_scalar = st.integers(0, len(data) - 1), st.sampled_from(scalars)
    choices = [
        st.builds(xor, anywhere, st.sampled_from([1 << bit for bit in range(8)])),
        st.builds(xor, st.just(0), st.sampled_from([1, 2, 3, 0x80])),
        st.builds(
            lambda at, value: splice(data, at, value.to_bytes(32)),
            a_scalar,
            st.sampled_from(BOUNDARY_SCALARS),
        ),
        a_scalar.map(plus_order),
        (st.sampled_from([-1, -32]) | anywhere).map(lambda end: data[:end]),
        st.sampled_from([1, 32, 33]).map(lambda extra: data + bytes(extra)),
    ]
    if points:
        a_point = st.sampled_from(points)
        choices += [
            st.builds(xor, a_point, st.sampled_from([1, 2, 4])),  # 1 negates it
            st.builds(splice, st.just(data), a_point, st.sampled_from(ODD_POINTS)),
            st.builds(
                lambda a, b: splice(splice(data, a, point(b)), b, point(a)), a_point, a_point
            ),
        ]
    return st.one_of(choices)


def compare(make, points, scalars_from, python_accepts, contract_accepts):
    """Both verdicts on messages from `make`, as they are and altered."""
    verdicts = Counter()

    @settings(max_examples=100)
    @given(st.data(), randomness)
    def check(data, numbers):
        with patch.object(CURVE, "random_scalar", cycle(numbers).__next__):
            made = make()
        scalars = range(scalars_from, len(made), 32)
        for message in (made, data.draw(alterations(made, points, scalars))):
            accepted = python_accepts(message)
            assert contract_accepts(message) == accepted, message.hex()
            verdicts[accepted] += 1

    check()
    assert min(verdicts[True], verdicts[False]) >= 20, verdicts


CASES = {
    "setup": ([5, 6], 0, Round.SETUP),
    "first input": ([5, 6], 1, Round.INPUT),
    "input after a 1 and a 0": ([5, 6], 3, Round.INPUT),
    "input of a seat that is behind": ([1, 5, 6], 3, Round.INPUT),
    "pair of a 0": ([5, 6], 2, Round.PAIR),
    "pair of a 1": ([5, 6], 1, Round.PAIR),
    "blind": ([5, 6], 1, Round.BLIND),
    "reveal": ([5, 6], 1, Round.REVEAL),
    "a loser's Lo": ([5, 6], 4, Round.OPEN_LO),
    "the winner's Lo": ([6, 5], 4, Round.OPEN_LO),
    "a Lo that no digit replaced": ([7, 7], 4, Round.OPEN_LO),
    "a tied Hi": ([5, 5], 4, Round.OPEN_HI),
    "a loser's Hi": ([1, 5, 5], 4, Round.OPEN_HI),
    "a Hi that no digit replaced": ([0, 0], 4, Round.OPEN_HI),
}


@pytest.mark.parametrize(("bids", "number", "round_"), CASES.values(), ids=CASES)
def test_both_verifiers_take_the_same_messages(world, bids, number, round_):
    game = game_of(world, bids, bits=BITS)
    step = forced_to(game, number, round_)

    def python_accepts(message):
        shared = {id(each): each for each in (step.params, step.preimages, step.start)}
        try:
            deepcopy(step, shared).accept(0, message)
        except Cheated:
            return False
        return True

    def contract_accepts(message):
        return refusal(world, post_call(game, step, 0, message), game.sale.wallets[0]) is None

    end = POINT_SIZE * _shape(round_, BITS)[0] if round_ < Round.OPEN_LO else 0
    points = range(0, end, POINT_SIZE)
    compare(
        lambda: game.provers[0].message(step), points, end or 1, python_accepts, contract_accepts
    )


@pytest.mark.parametrize(("protocol", "ticks"), [("tally", 5), ("ring", 5), ("ring", 0)])
def test_both_verifiers_take_the_same_entries(world, protocol, ticks):
    sale = open_sale(world, protocol=protocol)
    bid, _ = sale.bid_call(world.anyone, ticks)
    relation, size = sale.protocol.entry_relation, len(bytes(sale.protocol.make_entry(bid)))

    def python_accepts(data):
        try:
            return Entry.decode(bid.member.bidder, data).holds(bid.place, relation)
        except Malformed:
            return False

    def contract_accepts(data):
        padded = data[:size].ljust(size, b"\0")
        member = Member(
            b"", b"", b"", lenient_point(padded[101:134]), lenient_point(padded[134:167])
        )
        hints = Entry(member, b"", lenient_proof(padded[167:])).hints(relation)
        return refusal(world, sale.escrowed.bid(data, hints)) is None

    compare(
        lambda: bytes(sale.protocol.make_entry(bid)),
        [101, 134],
        167,
        python_accepts,
        contract_accepts,
    )
