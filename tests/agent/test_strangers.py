"""Nobody can starve an agent with auctions, or drain it with a token."""

from collections import Counter
from contextlib import contextmanager

import pytest

from tests.contracts.sales import LOT, editions_for
from tests.support.world import World
from vickrey_chain import VickreyError
from vickrey_chain.api.auction import Auction
from vickrey_chain.chain.node import Node
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.chain.transport import NodeRefused, ProviderTransport
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.agent.finder import Seat, SeatFinder
from vickrey_chain.escrow.contract import Escrow
from vickrey_chain.escrow.ledger.auction import EscrowedAuction, creation_call
from vickrey_chain.escrow.ledger.follower import Follower
from vickrey_chain.escrow.ledger.terms import Extras
from vickrey_chain.storage.journal import Journal

DEAR_IN_ODD_BLOCKS = "0x43600116600857005b622800005100"  # it then reads memory at 2.6 MB
FAILS_WHEN_MINED = "0x3a600557005b60006000fd"  # only a real transaction has a gas price


class Watch:
    """A finder of one key's seats, on a node that counts requests and allows 10 blocks of logs."""

    def __init__(self, world, folder):
        self.world, self.folder, self.agent = World(world.url), folder, world.wallet()
        self.requests, self.answer = Counter(), lambda method, params: None

    def request(self, method, params):
        self.requests[method] += 1
        if method == "eth_getLogs":
            if int(params[0]["toBlock"], 16) - int(params[0]["fromBlock"], 16) >= 10:
                raise NodeRefused("block range too large")
            if (answer := self.answer(method, params)) is not None:
                return answer
        return self.world.node.request(method, params)

    @contextmanager
    def finder(self):
        with Journal(self.folder / "agent.sqlite", "agent") as journal:
            yield SeatFinder(Node(self.request), self.world.deployment, self.agent, journal, print)

    def bid(self, sale):
        sale.bid(3, agent=self.agent, payout=True)
        return Seat(sale.escrowed.number, sale.wallets[-1].address)

    def crowd_in(self, count):
        """Auctions that close first, and whose bids take long to find."""
        sales = [self.world.create(closes_in="1d") for _ in range(count)]
        self.world.node.request("anvil_mine", [200, 0])
        for sale in sales:
            sale.bid(1)


@pytest.fixture
def watch(world, tmp_path):
    return Watch(world, tmp_path)


def first_found(finder):
    return next(found for _ in range(50) if (found := finder.look()))


def test_after_a_restart_its_own_seats_come_before_any_strangers_auction(watch):
    old, new = watch.world.create(closes_in="9d"), watch.world.create(closes_in="9d")
    known = watch.bid(old)
    with watch.finder() as finder:
        assert first_found(finder) == [known]
    watch.crowd_in(5)
    with watch.finder() as finder:
        watch.requests.clear()
        assert finder.look() == [known] and not watch.requests

    placed_meanwhile = watch.bid(new)
    with watch.finder() as finder:
        while placed_meanwhile not in finder.look():
            assert watch.requests["eth_getLogs"] < 80, "the strangers' bids alone take 100"


def test_open_auctions_are_not_read_again_until_they_close(watch):
    watch.crowd_in(3)
    with watch.finder() as finder:
        while finder.look() or finder.is_searching:
            pass
        clock.skip(watch.world.node, 7200)
        watch.requests.clear()
        finder.look()
        assert watch.requests["eth_call"] == 1


def test_a_search_that_the_node_refuses_holds_up_no_other(watch):
    stranger, ours = watch.world.create(), watch.world.create(closes_in="9d")
    stranger.bid(1)
    seat = watch.bid(ours)

    def refuse(method, params):
        if params[0]["topics"][1:] == [f"0x{stranger.escrowed.number:064x}"]:
            raise NodeRefused("internal error")

    watch.answer = refuse
    with watch.finder() as finder:
        assert first_found(finder) == [seat]


def test_an_auction_may_end_while_its_bids_are_sought_in_vain(watch):
    sale = watch.world.create()
    sale.bid(1)

    def refuse(method, params):
        raise NodeRefused("internal error")

    watch.answer = refuse
    with watch.finder() as finder:
        finder.look()
        watch.answer = lambda method, params: []
        sale.close()
        watch.world.send(sale.escrowed.conclude(sale.wallets[0].address))
        while finder.look() or finder.is_searching:
            pass
        assert not finder._searches


@pytest.fixture
def won(world):
    """An auction whose one bidder has a refund and a unit due, with the lot, agent and owner."""
    seller, agent, owner = world.wallet(), world.wallet(), world.wallet()
    lot, _ = editions_for(world, seller, 2)
    sale = world.create(seller, lot=f"{lot.address}/{LOT}", units=2)
    sale.bid(3, owner, agent=agent, payout=True)
    sale.close()
    world.send(sale.escrowed.conclude(owner.address))
    return sale, lot, agent, owner


def gas_limits(world, agent, since):
    blocks = range(since + 1, world.node.block().number + 1)
    sent = [world.node.request("eth_getBlockByNumber", [hex(n), True]) for n in blocks]
    own = [
        each for b in sent for each in b["transactions"] if each["from"] == agent.address.lower()
    ]
    return [int(each["gas"], 16) for each in own]


@pytest.mark.parametrize("code", [DEAR_IN_ODD_BLOCKS, FAILS_WHEN_MINED], ids=["dear", "failing"])
def test_a_lot_that_fools_the_estimate_cannot_burn_the_agents_gas(world, won, tmp_path, code):
    sale, lot, agent, owner = won
    world.send(sale.escrowed.pay_out(owner.address))
    world.node.request("anvil_setCode", [lot.address, code])
    world.node.request("anvil_mine", [world.node.block().number % 2])
    since, told = world.node.block().number, []

    def listen(progress):
        told.append(progress.text)
        if "Another node may take it" in progress.text:
            world.node.request("anvil_mine", [1])

    sale.auction.take_part(agent, owner=owner.address, state=tmp_path, on_progress=listen)
    limits = gas_limits(world, agent, since)
    assert len(limits) == (2 if code == FAILS_WHEN_MINED else 0) and max([0, *limits]) <= 10**6
    assert any("the owner can collect it" in text for text in told)


def test_a_lot_that_takes_all_gas_does_not_hold_up_the_refund(world, won, tmp_path):
    sale, _, agent, owner = won
    selector = "0x" + sale.escrowed.deliver_lot(owner.address).data[:4].hex()

    def as_geth(method, params):
        if method == "eth_estimateGas" and params[0]["data"].startswith(selector):
            error = {"code": -32000, "message": "gas required exceeds allowance (50000000)"}
            raise ProviderTransport(None, "")._error(error)
        return world.node.request(method, params)

    auction = Auction(Escrow(Node(as_geth), world.deployment).auction(sale.escrowed.number))
    account = auction.take_part(agent, owner=owner.address, state=tmp_path).account
    assert (account.withdrawable, account.lot_due) == ("0", True)


def test_a_lot_that_reverts_is_left_out_of_a_withdrawal(world, won):
    sale, lot, _, owner = won
    world.node.request("anvil_setCode", [lot.address, "0x60006000fd"])
    (only,) = sale.auction.withdraw_unsigned(owner.address).transactions
    assert only.description.startswith("Send 15 ETH") and "claim the lot" in only.description
    with pytest.raises(Reverted, match="claim the lot"):
        sale.auction.withdraw(owner)
    assert sale.escrowed.owed(owner.address) == 0


def test_a_reorganisation_that_changes_only_the_extras_is_noticed(world):
    seller, model = world.wallet(), world.create().escrowed
    before = world.node.request("evm_snapshot", [])
    world.send(creation_call(world.deployment, model.terms, model.listing), seller)
    follower = Follower(EscrowedAuction(world.node, world.deployment, model.number + 1))
    follower.read()
    world.node.request("evm_revert", [before])
    world.send(creation_call(world.deployment, model.terms, model.listing, Extras(units=2)), seller)
    world.node.request("anvil_mine", [1])
    with pytest.raises(VickreyError, match="other terms"):
        follower.read()
