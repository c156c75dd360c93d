from hashlib import sha256

import pytest

from vickrey_chain.crypto import pedersen
from vickrey_chain.crypto.elgamal import PLAIN_ONE, PLAIN_ZERO, Ciphertext, encrypt_bit, times_bit
from vickrey_chain.crypto.secp256k1 import CURVE, IDENTITY, G
from vickrey_chain.errors import Malformed

SECRET = 987654321
KEY = SECRET * G


def decrypt(ciphertext):
    return ciphertext.masked - SECRET * ciphertext.ephemeral


@pytest.mark.parametrize("bit", [0, 1])
def test_a_bit_decrypts_to_itself(bit):
    ciphertext = encrypt_bit(bit, KEY, 5)
    assert (ciphertext.ephemeral, decrypt(ciphertext)) == (5 * G, bit * G)
    assert encrypt_bit(bit, KEY, 0) == (PLAIN_ZERO, PLAIN_ONE)[bit]


def test_ciphertexts_add_and_scale_as_their_plaintexts_do():
    one, zero = encrypt_bit(1, KEY, 5), encrypt_bit(0, KEY, 6)
    assert decrypt(Ciphertext.sum([one, zero, one])) == decrypt(one + one) == 2 * G
    assert decrypt(7 * one - PLAIN_ONE) == 6 * G
    assert one - one == Ciphertext.sum([]) == PLAIN_ZERO


@pytest.mark.parametrize("bit", [0, 1])
def test_a_ciphertext_times_a_bit_is_masked_anew(bit):
    three = 3 * encrypt_bit(1, KEY, 5)
    product = times_bit(bit, three, KEY, 100)
    assert (product.ephemeral, decrypt(product)) == ((100 + 15 * bit) * G, 3 * bit * G)


@pytest.mark.parametrize("value", [0, 1, 2**64 - 1])
def test_a_commitment_is_value_times_g_plus_blinding_times_h(value):
    assert pedersen.commit(value, 9) == value * G + 9 * pedersen.H
    assert pedersen.commit(value, 0) - value * G == IDENTITY


def test_the_second_generator_is_the_first_hash_of_its_label_on_the_curve():
    label = b"vickrey/1/second-generator".ljust(32, b"\0")
    tries = [b"\2" + sha256(label + bytes([counter])).digest() for counter in range(16)]
    for earlier in tries[: tries.index(bytes(pedersen.H))]:
        with pytest.raises(Malformed):
            CURVE.decode(earlier)


def test_hashing_to_the_curve_goes_on_past_a_miss():
    labels = [bytes([n]) for n in range(8)]
    points = [bytes(pedersen.hash_to_curve(label))[1:] for label in labels]
    counters = {
        [sha256(label + bytes([n])).digest() for n in range(16)].index(x)
        for label, x in zip(labels, points, strict=True)
    }
    assert counters > {0}
