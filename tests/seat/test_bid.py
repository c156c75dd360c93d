from dataclasses import replace

import pytest
from eth_account import Account
from nacl.exceptions import CryptoError
from nacl.secret import SecretBox

from tests.support.tally import PLACE
from vickrey_chain.crypto.hashing import derive_bytes
from vickrey_chain.crypto.pedersen import H
from vickrey_chain.crypto.secp256k1 import G
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.seat.entry import Entry
from vickrey_chain.escrow.tally.protocol.prover import make_entry

WALLET = bytes(range(1, 33))
BID = SecretBid.new(WALLET, PLACE, 217)
ENTRY = make_entry(BID)


def secrets_of(bid):
    return [bid.secret, bid.seed, bid.blinding.to_bytes(32), bid.key.to_bytes(32)]


def test_the_member_is_the_public_side_of_the_secrets():
    member = BID.member
    assert member.bidder.hex() == Account.from_key(WALLET).address[2:].lower()
    assert (member.commitment, member.key) == (217 * G + BID.blinding * H, BID.key * G)
    assert member.signer == BID.signer.address != member.bidder
    assert member.has_seed(BID.seed) and not member.has_seed(BID.secret)


@pytest.mark.parametrize("ticks", [0, 1, 217, 2**64 - 1])
def test_the_wallet_key_and_the_entry_recover_the_whole_bid(ticks):
    bid = SecretBid.new(WALLET, PLACE, ticks)
    data = bytes(make_entry(bid))
    recovered = SecretBid.recover(WALLET, PLACE, Entry.decode(bid.member.bidder, data))
    assert (recovered.ticks, secrets_of(recovered)) == (ticks, secrets_of(bid))
    assert recovered.signer.sign(bytes(32)) == bid.signer.sign(bytes(32))
    assert len(data) == len(bytes(ENTRY))


def test_the_same_amount_bid_again_shares_no_secret():
    again = SecretBid.new(WALLET, PLACE, 217)
    assert len({*secrets_of(BID), *secrets_of(again)}) == 8
    assert again.member.signer != BID.member.signer


def test_the_entry_holds_no_secret_in_the_clear():
    hidden = [WALLET, (217).to_bytes(8), *secrets_of(BID)]
    assert not any(secret in bytes(ENTRY) for secret in hidden)


NOT_OURS = {
    "another wallet": (bytes(range(2, 34)), PLACE, ENTRY),
    "another auction": (WALLET, replace(PLACE, auction=2), ENTRY),
    "another chain": (WALLET, replace(PLACE, chain_id=1), ENTRY),
    "another contract": (WALLET, replace(PLACE, board=bytes(20)), ENTRY),
    "another client's seal": (WALLET, PLACE, replace(ENTRY, sealed_amount=bytes(48))),
    "another commitment": (WALLET, PLACE, replace(ENTRY, member=replace(BID.member, commitment=G))),
}


@pytest.mark.parametrize("name", NOT_OURS)
def test_a_bid_that_was_not_sealed_here_is_not_recovered(name):
    with pytest.raises(BadInput, match="not sealed by this client"):
        SecretBid.recover(*NOT_OURS[name])


OWNER_KEY = bytes(range(3, 35))
OWNER = bytes.fromhex(Account.from_key(OWNER_KEY).address[2:])
AGENTS_BID = SecretBid.new(WALLET, PLACE, 217, OWNER)
AGENTS_ENTRY = make_entry(AGENTS_BID)


def test_an_agent_bids_in_the_owners_name_and_finds_the_bid_again():
    assert AGENTS_BID.member.bidder == OWNER and AGENTS_BID.member.has_seed(AGENTS_BID.seed)
    found = SecretBid.if_mine(WALLET, PLACE, Entry.decode(OWNER, bytes(AGENTS_ENTRY)))
    assert (found.ticks, secrets_of(found)) == (217, secrets_of(AGENTS_BID))


def test_the_owners_key_does_not_open_the_agents_seal():
    assert SecretBid.if_mine(OWNER_KEY, PLACE, AGENTS_ENTRY) is None
    for named in (OWNER, BID.member.bidder):
        with pytest.raises(CryptoError):
            SecretBid(OWNER_KEY, PLACE, AGENTS_BID.sealed_amount, named)


def test_a_wallet_that_names_itself_as_the_owner_derives_as_it_does_alone():
    named = SecretBid.new(WALLET, PLACE, 217, BID.member.bidder)
    box = SecretBox(derive_bytes(WALLET, "sealed-amount", bytes(PLACE)))
    assert box.decrypt(named.sealed_amount) == (217).to_bytes(8)
    assert named.secret == derive_bytes(WALLET, "bid", bytes(PLACE), named.sealed_amount)


@pytest.mark.parametrize("entry", [ENTRY, AGENTS_ENTRY], ids=["a wallet's", "an agent's"])
def test_a_sealed_amount_that_another_bidder_copied_does_not_open(entry):
    for copier in {b"\7" * 20, OWNER, BID.member.bidder} - {entry.member.bidder}:
        assert SecretBid.if_mine(WALLET, PLACE, Entry.decode(copier, bytes(entry))) is None
        with pytest.raises(CryptoError):
            SecretBid(WALLET, PLACE, entry.sealed_amount, copier)


def test_an_owner_cannot_change_what_the_agent_takes_for_its_bid():
    other = SecretBid.new(WALLET, PLACE, 3, OWNER)
    sealed = AGENTS_BID.sealed_amount
    flipped = [sealed[:at] + bytes([sealed[at] ^ 1]) + sealed[at + 1 :] for at in range(48)]
    altered = [
        replace(AGENTS_ENTRY, sealed_amount=each) for each in (other.sealed_amount, *flipped)
    ]
    for field in ("signer", "seed_hash", "commitment", "key"):
        member = replace(AGENTS_BID.member, **{field: getattr(other.member, field)})
        altered.append(replace(AGENTS_ENTRY, member=member))
    assert {SecretBid.if_mine(WALLET, PLACE, entry) for entry in altered} == {None}


def test_an_owner_is_20_bytes():
    with pytest.raises(BadInput, match="20 bytes"):
        SecretBid.new(WALLET, PLACE, 1, OWNER[1:])
