"""One wallet in several auctions, odd tokens, and recipients that would swallow the money."""

import os
import pty
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.cli.conftest import spawn
from tests.hazards.support import meanwhile, squeezed
from tests.support.clients import PATIENCE, Crowd
from tests.support.tally import TallyGame
from vickrey_chain import BadInput, connect


@pytest.mark.parametrize("kind", ["PlainToken", "TetherLike"])
def test_one_wallet_bids_in_and_pays_for_several_auctions_at_once(behind, tmp_path, kind):
    stage = behind("geth")
    world, wallet = stage.world, stage.world.wallet()
    token = world.deploy_mock(kind)
    unit = 10 ** world.node.read(token, "decimals")
    world.send(token.call("mint", wallet.address, 1000 * unit))
    bonds, prices = (1, 2, 2, 3), (10, 20, 20, 35)
    sales = [
        world.create(currency=token.address, bond=str(bond), reserve=str(price), relay="")
        for bond, price in zip(bonds, prices, strict=True)
    ]

    def mine_in_batches():
        stage.node.paused = not stage.node.paused

    with meanwhile(mine_in_batches, every=0.3):
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda s: connect().auction(s.auction.name).bid(wallet, "35"), sales[1:]))
            connect().auction(sales[0].auction.name).bid(wallet, "10")
        sales[-1].close()
        crowds = [Crowd(sale, tmp_path, stage.node.url) for sale in sales]
        with crowds[0], crowds[1], crowds[2], crowds[3]:
            for crowd in crowds:
                crowd.seat(wallet, tmp_path / "state").start()
            phases = [crowd.finish().phase for crowd in crowds]
    assert phases == ["settled"] * 4
    assert world.node.read(token, "balanceOf", wallet.address) == (1000 - sum(prices)) * unit


def test_a_missed_payment_exits_1(behind, vickrey, use_key):
    world = behind("geth").world
    token, wallet = world.deploy_mock("TetherLike"), use_key(world.wallet())
    world.send(token.call("mint", wallet.address, 1_000_000))
    sale = world.create(currency=token.address, bond="1", reserve="5")
    sale.auction.bid(wallet, "5")
    sale.close()
    with meanwhile(lambda: sale.stored().pay_by and world.skip_to(sale.stored().pay_by), every=2):
        assert "not paid in time" in vickrey("run", sale.auction.name, code=1).err


@pytest.mark.server
@pytest.mark.parametrize(("kind", "label"), [("MakerLike", "MKR"), ("NamelessToken", "tokens")])
@pytest.mark.parametrize("which", ["world", "hardhat_world"])
def test_an_old_token_serves_as_a_currency(request, which, kind, label):
    world = request.getfixturevalue(which)
    sale = world.create(currency=world.deploy_mock(kind).address)
    assert sale.auction.status().terms["currency"] == label


@pytest.fixture
def sold(behind, use_key):
    """An NFT sold for 3 tokens, and the seller's key in use."""
    world = behind("geth").world
    token, lot = world.deploy_mock("TetherLike"), world.deploy_mock("Collectible")
    seller, *bidders = (world.wallet() for _ in range(3))
    world.send(lot.call("mint", seller.address, 7))
    sale = world.create(use_key(seller), currency=token.address, lot=f"{lot.address}/7")
    for ticks, wallet in enumerate(bidders, 3):
        world.send(token.call("mint", wallet.address, 15_000_000))
        sale.bid(ticks, wallet)
    sale.close()
    TallyGame(sale).settle()
    return sale, token


def test_nothing_is_withdrawn_to_a_token_a_lot_or_a_board(sold, vickrey):
    sale, token = sold
    world, boards = sale.world, sale.world.deployment.boards
    dead_ends = [
        token.address,
        sale.terms.lot_token,
        *(board.address for board in boards.values()),
        world.node.read(boards["tally"], "VERIFIER"),
        *(world.deploy_mock(kind).address for kind in ("PlainToken", "Collectible")),
    ]
    for address in dead_ends:
        assert (
            "lost for good" in vickrey("withdraw", sale.auction.name, "--to", address, code=2).err
        )
        with pytest.raises(BadInput, match="lost for good"):
            sale.auction.withdraw(sale.seller, to=address)
    assert sale.escrowed.owed(sale.seller.address) == 3_000_000


@pytest.mark.parametrize(("answer", "code", "sent"), [(b"n", 130, 0), (b"y", 0, 3_000_000)])
def test_any_other_recipient_is_shown_and_confirmed(sold, answer, code, sent):
    sale, token = sold
    friend, (main, terminal) = sale.world.wallet().address, pty.openpty()
    os.write(main, answer + b"\n")
    with spawn("withdraw", sale.auction.name, "--to", friend, stdin=terminal) as process:
        shown = squeezed(process.communicate(timeout=PATIENCE)[1])
    os.close(main)
    os.close(terminal)
    assert "Due now 3 USDT" in shown and f"Recipient {friend}" in shown
    assert (process.returncode, sale.world.node.read(token, "balanceOf", friend)) == (code, sent)


def test_a_script_still_withdraws_to_another_account_with_no_terminal(sold, vickrey):
    sale, token = sold
    friend = sale.world.wallet().address
    assert friend in vickrey("withdraw", sale.auction.name, "--to", friend).err
    assert sale.world.node.read(token, "balanceOf", friend) == 3_000_000
