"""Version 1 of the wire format. A change that fails these needs a new version."""

import hmac
from pathlib import Path

from coincurve import PrivateKey
from nacl.secret import SecretBox

from tests.ring.seats import Seats
from tests.tally.pinned import Pinned, hashed, signer_of, tag, unhex
from vickrey_chain.escrow.ring.protocol import mail
from vickrey_chain.escrow.ring.protocol.board import Phase, Post
from vickrey_chain.escrow.ring.protocol.entry import knows_opening
from vickrey_chain.escrow.ring.protocol.params import Kind

VECTORS = Pinned(Path(__file__).with_name("vectors.json"))
AUCTION = VECTORS.place_bytes + b"".join(unhex(seat["member_hash"]) for seat in VECTORS["seats"])
POSTS = [
    Post(Phase(phase), digit, seat, unhex(values), unhex(proof), tuple(map(unhex, hashes)))
    for phase, digit, seat, values, proof, hashes in map(dict.values, VECTORS["posts"])
]


def published(post):
    """Without its proof, which is random."""
    size = 3 * 33 * VECTORS["bits"] if post.phase is Phase.CODES else None
    return post._replace(values=post.values[:size], proof=b"")


def test_the_vectors_are_of_this_version_and_have_every_kind_of_letter():
    assert VECTORS["version"] == mail.VERSION
    assert {letter["kind"] for letter in VECTORS["letters"]} == set(Kind)


def test_the_entries_hold_and_give_back_their_bids():
    VECTORS.assert_entries_hold(knows_opening)


def test_given_the_pinned_letters_and_posts_the_winner_checks_them_and_posts_the_same():
    seats = Seats(VECTORS.bids, VECTORS["bits"])
    prover, own = seats.provers[2], []
    for pinned in VECTORS["letters"]:
        label, _, payload = seats.mails[2].open(unhex(pinned["sealed"]))
        prover.receive(label, payload)
    for post in POSTS:
        own += prover.advance()[1]
        seats.board.accept(post)
    prover.advance()

    assert list(map(published, own)) == [published(post) for post in POSTS if post.seat == 2]
    assert seats.board.price == VECTORS["price"]
    assert [bytes(piece).hex() for piece in prover.winning_pieces()] == VECTORS["winning_pieces"]


def test_contexts_follow_the_stated_formula():
    contexts = [hashed(tag("ring-codes"), hashed(AUCTION), bytes([seat])) for seat in range(3)]
    assert [context.hex() for context in contexts] == VECTORS["codes_contexts"]


def test_letters_have_the_stated_layout_signature_and_encryption():
    for letter in VECTORS["letters"]:
        data, sender = unhex(letter["sealed"]), letter["sender"]
        head = bytes([1, letter["kind"], letter["digit"], letter["hop"], sender, 2])
        signed = hashed(hashed(tag("ring-envelope"), hashed(AUCTION)), data[:-64])
        assert data[:6] == head and signer_of(signed, data[-64:]) == VECTORS.signer(sender)

        senders_key = unhex(VECTORS["seats"][sender]["entry"])[134:167]
        shared = PrivateKey.from_int(VECTORS.bids[2].key).ecdh(senders_key)
        framed = b"".join(len(part).to_bytes(4) + part for part in (AUCTION, head))
        box = SecretBox(hmac.digest(shared, tag("ring-letter") + framed, "sha512")[:32])
        assert hashed(box.decrypt(data[6:-64])).hex() == letter["payload_sha256"]
