"""What a page says of money is the escrow's word, whatever the logs and the cache say."""

import sqlite3
from contextlib import closing, contextmanager

import pytest

from tests.conftest import world  # noqa: F401 (a chain of its own)
from tests.hazards.conftest import behind  # noqa: F401
from tests.support.world import ETH
from tests.web.sites import HTTP, WatchedNode, personal_web
from vickrey_chain import connect
from vickrey_chain.explorer.explorer import Explorer
from vickrey_chain.explorer.spectator_pool import RelayPolicy
from vickrey_chain.web.server import Server
from vickrey_chain.web.site import Site


@contextmanager
def pages(world, url, state=None):
    """A public site whose catalogue moves only when the test refreshes it."""
    explorer = Explorer(connect(url, state=state), world.contract, RelayPolicy())
    explorer.catalogue.refresh()
    with Server(0) as server, server.serving(Site(explorer), print) as address:
        yield explorer.catalogue, lambda path: HTTP.get(address + path).text


def won_at_5(world, **terms):
    sale = world.closed([1], reserve="5", **terms)
    sale.auction.advance(world.anyone)
    return sale


class Forgetful(WatchedNode):
    """It leaves out the logs of these blocks."""

    blocks = range(0)

    def answer(self, method, params):
        status, body = super().answer(method, params)
        if method != "eth_getLogs":
            return status, body
        kept = [log for log in body["result"] if int(log["blockNumber"], 16) not in self.blocks]
        return status, body | {"result": kept}


def test_a_damaged_history_changes_no_price(world, tmp_path):
    sale = won_at_5(world)
    with pages(world, world.url, tmp_path):
        pass
    price, other = (f"{amount * ETH:064x}" for amount in (5, 9))
    (path,) = tmp_path.glob("history/*.sqlite")
    with closing(sqlite3.connect(path)) as history, history:
        damage = "UPDATE logs SET log = replace(log, ?1, ?2) WHERE instr(log, ?1)"
        assert history.execute(damage, (price, other)).rowcount

    with pages(world, world.url, tmp_path) as (_, read):
        for page in (
            read(f"?q=%23{sale.escrowed.number}"),
            read(f"mine?account={sale.seller.address}"),
        ):
            assert ("<b>5 ETH</b>" in page, "9 ETH" in page) == (True, False)


def test_a_payment_whose_event_is_left_out_is_not_asked_for_again(world):
    sale = won_at_5(world, bond="2")
    winner, seller = (f"mine?account={each.address}" for each in (sale.wallets[0], sale.seller))
    with Forgetful(world.url) as node, pages(world, node.url) as (catalogue, read):
        assert "The rest of the price is due" in read(winner)
        node.blocks = range(catalogue.block + 1, 10**9)
        sale.auction.pay(sale.wallets[0])
        catalogue.refresh()
        assert "The rest of the price is due" not in read(winner)
        assert "Owed 5 ETH" in read(seller)

        sale.auction.withdraw(sale.seller)
        catalogue.refresh()
        assert "Nothing is owed" in read(seller)


@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_block_that_only_a_page_saw_is_noticed_when_it_is_undone(world, is_replaced):
    sale = won_at_5(world, bond="2")
    path, paid = f"auctions/{sale.escrowed.number}", "The winner paid the rest of the price"
    with pages(world, world.url) as (catalogue, read):
        fork = world.node.request("evm_snapshot", [])
        sale.auction.pay(sale.wallets[0])
        assert paid in read(path)
        world.node.request("evm_revert", [fork])
        if is_replaced:
            world.node.request("evm_mine", [])
        catalogue.refresh()
        page = read(path)
        assert (paid in page, "must pay the remaining 3 ETH" in page) == (False, True)


def test_an_unproven_deployment_is_marked_and_takes_money_only_on_trust(behind, tmp_path):
    stage = behind("reth", body_history=40)
    stage.mine(50)
    world, pruned = stage.world, ("--rpc", stage.node.url)
    offer = {"owner": world.wallet().address, "tick": "1", "max_price": "3", "closes_in": "1h"}
    with personal_web(world, tmp_path, *pruned) as wary:
        assert "Nothing shows that these contracts are genuine" in wary.get().text
        assert "Use a node that has those" in wary.post("sell/open", **offer).json()["error"]
    with personal_web(world, tmp_path, *pruned, "--trust-contract", world.contract) as trusting:
        assert "Nothing shows" not in trusting.get().text
        assert len(trusting.post("sell/open", **offer).json()["transactions"]) == 1
