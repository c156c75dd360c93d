"""Seat 1 of three cheats, and whoever checks its message names it."""

import re
from dataclasses import replace

import pytest

from tests.crypto.damage import damaged
from vickrey_chain.crypto import sigma
from vickrey_chain.crypto.safe_prime import SafePrimeGroup
from vickrey_chain.crypto.secp256k1 import CURVE, ORDER, G
from vickrey_chain.errors import Cheated
from vickrey_chain.escrow.ring.protocol import codes, local, transfer
from vickrey_chain.escrow.ring.protocol.board import Board, Phase, Post, hash_key_pieces
from vickrey_chain.escrow.ring.protocol.codes import PublicCodes
from vickrey_chain.escrow.ring.protocol.params import Kind, Label
from vickrey_chain.escrow.ring.protocol.prover import PricePushedDown

BITS = 2
BIDS = [2, 1, 3]
CHEATER = 1


class Ring:
    def __init__(self, group=CURVE):
        self.board, self.provers = local.seat_all(group, BITS, BIDS)
        self.params, self.cheater = self.board.params, self.provers[CHEATER]
        self.key, self.exponents = self.cheater._courier._key, self.cheater._codes.exponents
        self.labels, self.posts = [], []

    def play(self, label=None, forge=None):
        """The cheater's letters with this label go through `forge`."""
        busy = True
        while busy:
            busy = False
            for prover in self.provers:
                letters, posts = prover.advance()
                for sent, recipient, payload in letters:
                    self.labels.append(sent)
                    self.provers[recipient].receive(
                        sent, forge(payload) if sent == label else payload
                    )
                for post in posts:
                    self.board.accept(post)
                    self.posts.append(post)
                busy = busy or bool(letters or posts)
        return self

    def board_before(self, post):
        board = Board(self.params)
        for earlier in self.posts[: self.posts.index(post)]:
            board.accept(earlier)
        return board


HONEST = Ring().play()
LABELS = sorted({each for each in HONEST.labels if each.sender == CHEATER and not each.digit})
TRANSFERS = [
    each for each in LABELS if each.hop and each.kind not in (Kind.COMMITMENT, Kind.VERIFICATION)
]
LATER_HOPS = [each for each in TRANSFERS if each.hop > 1]
POSTS = [post for post in HONEST.posts if post.seat == CHEATER]
PROVED_POSTS = [post for post in POSTS if post.phase in (Phase.CODES, Phase.SUMS, Phase.CHECK)]


def each(name, items):
    if name == "label":
        return pytest.mark.parametrize(name, items, ids=Label.describe)
    return pytest.mark.parametrize(name, items, ids=lambda post: post.phase.describe(post.digit))


def assert_named(ring, label, forge, reason):
    caught = []
    for _ in ring.provers:  # a letter can go to each seat, and whoever refuses it falls silent
        try:
            ring.play(label, forge)
        except Cheated as cheated:
            caught.append(cheated)
    assert {(each.seat, each.where) for each in caught} == {(CHEATER, label.describe())}
    assert all(re.search(reason, each.reason) for each in caught)
    assert ring.board.phase is not Phase.CLAIMS


def assert_post_refused(board, post, reason=None):
    waiting, where = set(board.waiting), board.describe()
    with pytest.raises(Cheated, match=reason) as caught:
        board.accept(post)
    assert (caught.value.seat, caught.value.where, board.waiting) == (post.seat, where, waiting)


def test_the_cheats_reach_every_kind_of_letter():
    assert {label.kind for label in LABELS} == set(Kind)


@each("label", LABELS)
def test_a_letter_of_the_wrong_size_names_its_sender(label):
    assert_named(Ring(), label, lambda payload: payload + bytes(32), "size|bytes")


@each("label", [label for label in LABELS if label.kind in (Kind.INDICATOR_SHARE, Kind.BID_SHARE)])
def test_a_share_past_the_order_names_its_sender(label):
    assert_named(Ring(), label, lambda payload: ORDER.to_bytes(32) + payload[32:], "not below")


@each(
    "label", [e for e in LABELS if e.kind in (Kind.COMMITMENT, Kind.KEY_SHARE, Kind.VERIFICATION)]
)
def test_the_identity_as_a_lone_value_names_its_sender(label):
    assert_named(Ring(), label, lambda payload: bytes(33), "not on the curve")


def test_a_ring_that_starts_from_the_identity_names_its_starter():
    ring, label = Ring(), Label(Kind.INPUTS, 0, 1, CHEATER)
    forged = transfer.start(ring.params, ring.key, label, {0: [CURVE.identity]})
    assert_named(ring, label, lambda payload: forged, "not on the curve")


@each("label", TRANSFERS)
def test_a_value_without_its_receipt_names_its_sender(label):
    assert_named(Ring(), label, lambda payload: bytes(G) + payload[33:], "seat 1 did not vouch")


@pytest.mark.parametrize("change", ["kind", "digit", "hop", "row", "auction"])
def test_a_receipt_from_elsewhere_names_its_sender(change):
    ring, label = Ring(), Label(Kind.INPUTS, 0, 1, CHEATER)
    other = {"kind": Kind.CUBED, "digit": 1, "hop": 2}
    forged = transfer.start(
        replace(ring.params, auction=b"another") if change == "auction" else ring.params,
        ring.key,
        label._replace(**{name: other[name] for name in other.keys() & {change}}),
        {int(change == "row"): [G]},
    )
    assert_named(ring, label, lambda payload: forged, "seat 1 did not vouch")


def deviate(monkeypatch, label, change):
    """The cheater builds this one transfer from changed rows and exponents."""
    pass_on = transfer.pass_on

    def changed(params, key, due, rows, exponents, public):
        if due == label:
            rows, exponents = change(rows, exponents)
        return pass_on(params, key, due, rows, exponents, public)

    monkeypatch.setattr(transfer, "pass_on", changed)


@each("label", LATER_HOPS)
def test_a_transfer_under_another_code_names_its_sender(label, monkeypatch):
    deviate(monkeypatch, label, lambda rows, exponents: (rows, [exponents[0] + 1, exponents[1]]))
    assert_named(Ring(), label, bytes, "not proved to be what it received times its code")


@each("label", LATER_HOPS)
def test_a_transfer_of_values_that_were_never_received_names_its_sender(label, monkeypatch):
    def swap(rows, exponents):
        return {i: row._replace(values=[G, *row.values[1:]]) for i, row in rows.items()}, exponents

    deviate(monkeypatch, label, swap)
    assert_named(Ring(), label, bytes, "seat [02] did not vouch")


@each("label", LATER_HOPS)
def test_a_transfer_with_its_last_value_shifted_names_its_sender(label, monkeypatch):
    vouch = transfer._vouch

    def shifted(params, key, due, i, values):
        return vouch(params, key, due, i, [*values[:-1], values[-1] + (due == label) * G])

    monkeypatch.setattr(transfer, "_vouch", shifted)
    assert_named(Ring(), label, bytes, "not proved to be what it received times its code")


@pytest.mark.parametrize("power", [1, 2, 3])
def test_codes_that_are_not_powers_of_one_code_name_their_seat(power):
    # Each power follows from the one before, but for this one.
    row, context = [G], HONEST.params.context("ring-codes", CHEATER)
    for n in (1, 2, 3):
        row.append((5 + (n == power)) * row[-1])
    powers = [[7 * G, 49 * G, 343 * G], row[1:]]
    proof = sigma.prove(CURVE, context, codes._relation(CURVE, powers), [7, 5])
    values = b"".join(bytes(point) for row in powers for point in row) + bytes(proof)
    post = Post(Phase.CODES, 0, CHEATER, values)
    assert_post_refused(Board(HONEST.params), post, "its square and its cube")


@pytest.mark.parametrize(
    ("group", "reason"), [(CURVE, "not on the curve"), (SafePrimeGroup(2063, 5), "codes is 0")]
)
def test_a_code_of_0_names_its_seat(group, reason):
    ring = Ring(group)
    values = PublicCodes.publish(group, ring.params.context("ring-codes", CHEATER), [5, 0])
    assert_post_refused(ring.board, Post(Phase.CODES, 0, CHEATER, values), reason)


@each("post", POSTS)
def test_a_post_cut_short_or_with_the_identity_names_its_seat_and_changes_nothing(post):
    board = HONEST.board_before(post)
    assert_post_refused(board, post._replace(values=post.values[:-1]), "size|bytes")
    assert_post_refused(board, post._replace(values=bytes(33) + post.values[33:]))
    for honest in HONEST.posts[HONEST.posts.index(post) :]:
        board.accept(honest)
    assert board.digits == HONEST.board.digits


@each("post", POSTS)
def test_a_post_out_of_turn_names_its_seat(post):
    board = HONEST.board_before(post)
    for other in (*POSTS, post._replace(seat=3)):
        if other != post:
            assert_post_refused(board, other, "no such post")
    board.accept(post)
    assert_post_refused(board, post, "no such post")


@each("post", PROVED_POSTS)
def test_a_post_copied_from_another_seat_or_digit_names_the_copier(post):
    board = HONEST.board_before(post)
    for other in HONEST.posts:
        if other.phase is post.phase and other != post:
            assert_post_refused(board, other._replace(seat=CHEATER, digit=post.digit))


@each("post", PROVED_POSTS[:3])
def test_a_damaged_post_names_its_seat(post):
    board, whole = HONEST.board_before(post), post.values + post.proof
    cut = len(post.values) if post.proof else None  # the codes hold their own proof
    for data in set(damaged([whole])) - {whole}:
        assert_post_refused(
            board, post._replace(values=data[:cut], proof=data[cut:] if cut else b"")
        )


def test_only_the_winners_own_pieces_prove_the_win():
    board, pieces = HONEST.board, HONEST.provers[2].winning_pieces()
    a, b, c = pieces
    assert board.proves_win(2, pieces)
    assert not board.proves_win(CHEATER, pieces)
    assert not board.proves_win(2, [a + G, b - G, c])
    own = [row[board.last_zero] for row in HONEST.cheater._key_pieces]
    assert hash_key_pieces(CHEATER, own) in board.key_hashes[CHEATER]
    assert not board.proves_win(CHEATER, own)


def test_copying_the_winners_key_hashes_does_not_copy_its_claim():
    board = Board(HONEST.params)
    for post in HONEST.posts:
        copies = (post.seat, post.phase) == (CHEATER, Phase.COMMITMENTS)
        board.accept(post._replace(key_hashes=HONEST.board.key_hashes[2]) if copies else post)
    assert not board.proves_win(CHEATER, HONEST.provers[2].winning_pieces())


def test_a_bidder_who_pushes_a_digit_down_makes_an_honest_one_stop():
    ring = Ring()
    publish = ring.cheater._publish_pieces

    def push_down(phase, digit, starts):
        # Even with the others' indicators, which no proof of a ring's start could stop it using.
        if (phase, digit) == (Phase.SUMS, 0):
            ones = sum(ring.provers[seat].indicators[0] for seat in (0, 2))
            starts[Kind.CUBED] -= 2 * ones * ring.exponents[0] ** 3 * G
        return publish(phase, digit, starts)

    ring.cheater._publish_pieces = push_down
    for _honest_seat in (0, 2):
        with pytest.raises(PricePushedDown, match="digit 1"):
            ring.play()

    ring.play()
    assert [digit.value for digit in ring.board.digits] == [0]
    assert ring.board.waiting == {0, 1, 2} and not any(m.finished for m in ring.provers)
