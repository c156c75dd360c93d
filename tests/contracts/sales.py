"""Auctions with terms in base units, and ways to watch their money."""

import time
from contextlib import contextmanager
from dataclasses import astuple
from typing import NamedTuple

from eth_account import Account

from tests.support.world import TIMEOUT, Sale
from vickrey_chain import Wallet
from vickrey_chain.api.auction import Auction
from vickrey_chain.chain.abi import ZERO_ADDRESS, Contract
from vickrey_chain.chain.logs import decode_events, number
from vickrey_chain.chain.reverts import Reverted, known_errors
from vickrey_chain.chain.transaction import TRANSACTION_GAS_CAP
from vickrey_chain.escrow.ledger.terms import Listing, Terms
from vickrey_chain.model.lot import LotKind

RESERVE, TICK = 1000, 10
BOND = RESERVE + 15 * TICK
SMALL_BOND = 101
LOT = 7


def terms_of(world, **changes):
    defaults = {
        "currency": ZERO_ADDRESS,
        "closes_at": world.node.block("pending").timestamp + TIMEOUT,
        "timeout": TIMEOUT,
        "protocol": "tally",
        "bits": 4,
        "lowest_wins": False,
        "reserve": RESERVE,
        "tick": TICK,
        "bond": BOND,
        "pay_within": 2 * TIMEOUT,
        "hashes_only": False,
        "lot_token": ZERO_ADDRESS,
        "lot_id": 0,
    }
    return Terms(**defaults | changes)


def create_call(world, listing=None, penalty=None, *, units=0, lot_kind=0, lot_amount=0, **terms):
    """With none of the client's own checks."""
    short_proof = terms.pop("short_proof", False)
    terms, listing = terms_of(world, **terms).to_abi(), astuple(listing or Listing())
    if penalty is None and not (units or lot_kind or lot_amount or short_proof):
        return world.deployment.escrow.call("create", terms, listing)
    extras = penalty or 0, units, lot_kind, short_proof, lot_amount
    return world.deployment.escrow.call("createWithExtras", terms, extras, listing)


def editions_for(world, seller, amount, name="Editions"):
    """An ERC-1155 mock of which the seller has so many approved, and the terms that sell it."""
    lot = world.deploy_mock(name)
    world.send(lot.call("mint", seller.address, LOT, amount))
    world.send(lot.call("setApprovalForAll", world.contract, True), seller)
    return lot, {"lot_token": lot.address, "lot_id": LOT, "lot_kind": LotKind.ERC_1155}


def parcels_of(token, amount):
    """The terms that sell so much of an ERC-20 mock in each unit."""
    return {"lot_token": token.address, "lot_kind": LotKind.ERC_20, "lot_amount": amount}


def open_sale(world, bids=(), *, seller=None, token=None, lot=None, listing=None, **terms):
    """An auction with these bids, in ticks. `token` and `lot` are mocks, which mint as needed."""
    seller, escrow = seller or world.wallet(), world.deployment.escrow
    if token:
        terms["currency"] = token.address
    if lot:
        terms = {"lot_token": lot.address, "lot_id": LOT} | terms
        world.send(lot.call("mint", seller.address, terms["lot_id"]))
        world.send(lot.call("approve", escrow.address, terms["lot_id"]), seller)
    receipt = world.send(create_call(world, listing, **terms), seller)
    created = decode_events([escrow], receipt.logs)[0]
    sale = Sale(world, Auction(world.escrow.auction(created.args["id"])), seller)
    for ticks in bids:
        wallet = world.wallet()
        if token:
            fund(world, token, wallet, sale.terms.bond)
        sale.bid(ticks, wallet)
    return sale


def closed_sale(world, bids, **terms):
    sale = open_sale(world, bids, **terms)
    sale.close()
    return sale


def fund(world, token, wallet, amount):
    world.send(token.call("mint", wallet.address, amount))
    world.send(token.call("approve", world.deployment.escrow.address, amount), wallet)


def board_call(sale, name, *arguments):
    return sale.escrowed.board.call(name, sale.escrowed.number, *arguments)


def balance(world, address, token=None):
    return world.node.read(token, "balanceOf", address) if token else world.node.balance(address)


def escrow_holds(world, token=None):
    return balance(world, world.deployment.escrow.address, token)


def withdraw(sale, wallet, token=None):
    """What reaches a new account, which pays no gas. The escrow must lose just that."""
    world, to = sale.world, Wallet.random().address
    owed, held = sale.escrowed.owed(wallet.address), escrow_holds(world, token)
    if owed == 0:
        assert refusal(world, sale.escrowed.withdraw(to), wallet) == "NothingOwed"
        return 0
    world.send(sale.escrowed.withdraw(to), wallet)
    assert balance(world, to, token) == held - escrow_holds(world, token) == owed
    return owed


def payouts(sale, token=None):
    """Everyone withdraws. Returns the seller's sum, and each seat's."""
    return withdraw(sale, sale.seller, token), [withdraw(sale, w, token) for w in sale.wallets]


def result(sale):
    """The status, the winner's seat if there is one, and the price."""
    stored = sale.stored()
    seats = {wallet.address: seat for seat, wallet in enumerate(sale.wallets)}
    return stored.status, seats[stored.winner] if stored.has_winner else None, stored.price


def winners(sale):
    """The seats that the escrow says have won, and the price. Its event must say the same."""
    escrowed, bidders = sale.escrowed, [wallet.address for wallet in sale.wallets]
    won = [
        b for b in bidders if sale.world.node.read(escrowed.escrow, "hasWon", escrowed.number, b)
    ]
    assert won == sale.snapshot().winners
    return [bidders.index(each) for each in won], sale.stored().price


def price_at(ticks):
    return RESERVE + ticks * TICK


def refusal(world, call, sender=None):
    """The error that the call would revert with in the next block, or None. Nothing is sent."""
    try:
        world.node._execute("eth_call", call, (sender or world.anyone).address, "pending")
    except Reverted as error:
        return error.name
    return None


class Cost(NamedTuple):
    gas: int
    size: int


def mine(world, call, wallet=None, *, succeeds=True):
    """Send with the most gas that a transaction can have, which saves estimating it."""
    wallet, node = wallet or world.anyone, world.node
    fields = {
        "chainId": node.chain_id,
        "nonce": node.nonce(wallet.address, "latest"),
        "gas": TRANSACTION_GAS_CAP,
        "maxFeePerGas": 10**15,
        "maxPriorityFeePerGas": 1,
        "to": call.to,
        "value": call.value,
        "data": call.data,
    }
    raw = Account.sign_transaction(fields, wallet.private_key).raw_transaction
    receipt = node.request("eth_sendRawTransactionSync", [raw.to_0x_hex()])
    assert number(receipt["status"]) == succeeds, refusal(world, call, wallet)
    return Cost(number(receipt["gasUsed"]), len(raw))


@contextmanager
def undone(world):
    """Afterwards the chain is as it was."""
    snapshot = world.node.request("evm_snapshot", [])
    try:
        yield
    finally:
        # Anvil gives a receipt before it clears the pool, and would run what is left there again.
        while number(world.node.request("txpool_status", [])["pending"]):
            time.sleep(0.001)
        assert world.node.request("evm_revert", [snapshot])


def next_block_at(world, moment):
    world.node.request("evm_setNextBlockTimestamp", [moment])


def around(world, moment, call, wallet=None):
    """The call's error a second before the moment, and at it. Where it has none, it is mined."""
    errors = []
    for timestamp in (moment - 1, moment):
        with undone(world):
            next_block_at(world, timestamp)
            errors.append(refusal(world, call, wallet))
            if errors[-1] is None:
                assert world.node.block(world.send(call, wallet).block).timestamp == timestamp
    return errors


def now(world):
    return world.node.block().timestamp


def hooked_wallet(world, recipient):
    """A wallet that signs as any other, and runs the recipient mock's code when it is paid."""
    wallet = world.wallet()
    world.node.request("anvil_setCode", [wallet.address, "0xef0100" + recipient.address[2:]])
    return wallet, Contract(recipient.interface, wallet.address)


def arm(world, hooked, *, rejects=False, calls=None):
    target, data = (calls.to, calls.data) if calls else (ZERO_ADDRESS, b"")
    world.send(hooked.call("arm", rejects, target, data))


def hook_error(world, hooked):
    """The error that the mock's own call last met, or None."""
    error = known_errors().get(world.node.read(hooked, "lastError"))
    return error and error.name
