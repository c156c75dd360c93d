import re
from dataclasses import replace

import pytest

from tests.support.flaky import FlakyNode
from vickrey_chain import BadInput, Offer, VickreyError, Wallet, connect
from vickrey_chain.api.chain import Chain
from vickrey_chain.chain import reverts
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.sender import Sender
from vickrey_chain.devnet.in_process import InProcessChain
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.processes import free_port


@pytest.fixture(params=["anvil", "hardhat", "py-evm"])
def any_chain(request):
    """A chain, and two funded wallets."""
    if request.param == "py-evm":
        wallets = [Wallet.random(), Wallet.random()]
        return Chain(Node(InProcessChain([each.address for each in wallets], 10**24))), *wallets
    world = request.getfixturevalue("world" if request.param == "anvil" else "hardhat_world")
    return world.chain, world.wallet(), world.wallet()


@pytest.mark.server
def test_a_revert_is_a_name_and_a_sentence_on_every_node(any_chain):
    chain, seller, other = any_chain
    auction = chain.create(seller, chain.deploy(seller), Offer(tick="1", bits=4, closes_in="1h"))
    with pytest.raises(BadInput) as caught:
        auction.cancel(other)
    assert str(caught.value) == "cannot cancel the auction: only the seller can do that (NotSeller)"
    auction.cancel(seller)
    with pytest.raises(BadInput, match=r"the auction is cancelled \(WrongStatus\)"):
        auction.cancel(seller)


def test_every_error_of_the_contracts_has_its_sentence():
    errors = reverts.known_errors().values()
    assert {error.name for error in errors} == reverts.SENTENCES.keys()
    for error in errors:
        values = {"string": "x", "address": Wallet.random().address}
        data = error.selector + error.encode([values.get(each["type"], 1) for each in error.inputs])
        assert reverts.Reverted("act", data).name == error.name


@pytest.mark.parametrize("data", [b"", b"\xde\xad\xbe\xef", bytes.fromhex("08c379a0ff")])
def test_an_unknown_revert_shows_no_hex(data):
    assert not re.search("0x|dead|ff", str(reverts.Reverted("act", data)))


def test_a_token_cannot_steer_the_terminal_through_its_reason():
    error = reverts.known_errors()[bytes.fromhex("08c379a0")]
    assert "\x1b" not in str(reverts.Reverted("act", error.selector + error.encode(["\x1b[2J"])))


def test_logs_are_read_in_the_chunks_that_the_node_allows(world):
    sale = world.closed(range(9))
    with FlakyNode(world.url, log_range=3) as flaky:
        assert len(connect(flaky.url).auction(sale.auction.name).status().bidders) == 9
    assert flaky.struck["log range"] > 0


def test_an_unreachable_node_is_named_without_its_api_key():
    port = free_port()
    with pytest.raises(VickreyError) as caught:
        connect(f"http://user:hunter2@127.0.0.1:{port}/v3/hunter2")
    assert str(caught.value).startswith(f"no node answers at http://127.0.0.1:{port}. Check")


def test_contracts_from_another_constructor_are_refused(world):
    wallet = world.wallet()
    planned = Deployment.planned(wallet.address, 0)
    for contract, creation in planned.creations():
        # Trailing bytes leave the very same code behind, as a constructor with a back door could.
        extra = bytes(32) if contract is planned.boards["ring"] else b""
        Sender(world.node, wallet).send(replace(creation, data=creation.data + extra))
    for address in (planned.escrow.address, world.deploy_mock("PlainToken").address):
        with pytest.raises(BadInput, match="was not deployed from this version"):
            connect(world.url).auctions(address)
