"""The contracts fit on a chain, and take orders only from each other."""

import pytest

from tests.contracts.forcing import forced_to, game_of
from tests.contracts.sales import board_call, closed_sale, open_sale, refusal
from tests.support.world import reverts
from vickrey_chain.chain.abi import Contract, compiled
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.tally import abi
from vickrey_chain.escrow.tally.protocol.state import Round

MOST_CODE, MOST_CREATION_CODE = 24_576, 49_152


def test_each_contract_is_within_the_size_limit(world, record_property):
    escrow, boards = world.deployment.escrow, world.deployment.boards
    addresses = {
        "Escrow": escrow.address,
        "TallyBoard": boards["tally"].address,
        "TallyReferee": world.node.read(boards["tally"], "REFEREE"),
        "TallyVerifier": world.node.read(boards["tally"], "VERIFIER"),
        "RingBoard": boards["ring"].address,
    }
    for name, address in addresses.items():
        size = len(bytes.fromhex(world.node.request("eth_getCode", [address, "latest"])[2:]))
        record_property(name, size)
        assert 0 < size <= MOST_CODE, name
    for _, creation in world.deployment.creations():
        assert len(creation.data) <= MOST_CREATION_CODE


@pytest.mark.parametrize("foreign", ["tally", "ring"])
def test_an_escrow_refuses_a_board_that_serves_another(world, foreign):
    deployer = world.wallet()
    planned = Deployment.planned(deployer.address, 0)
    for _, creation in planned.creations()[:2]:
        world.send(creation, deployer)
    boards = planned.boards | {foreign: world.deployment.boards[foreign]}

    creation = compiled("Escrow").deployment(*(b.address for b in boards.values()), purpose="")
    with reverts("ForeignBoard"):
        world.send(creation, deployer)
    world.send(planned.creations()[2][1], deployer)


@pytest.mark.parametrize("protocol", ["tally", "ring"])
def test_only_the_escrow_seats_a_bidder(world, protocol):
    sale, wallet = open_sale(world, protocol=protocol), world.wallet()
    entry = sale.protocol.make_entry(sale.bid_call(wallet, 3)[0])
    hints = [hint.coordinates for hint in entry.hints(sale.protocol.entry_relation)]
    enter = board_call(sale, "enter", 0, wallet.address, bytes(entry), hints)

    assert refusal(world, enter, wallet) == "NotEscrow"
    assert refusal(world, enter, world.deployment.escrow) is None


@pytest.mark.parametrize(("protocol", "other"), [("tally", "ring"), ("ring", "tally")])
def test_only_an_auctions_own_board_ejects_awards_or_annuls(world, protocol, other):
    sale = closed_sale(world, [3, 5], protocol=protocol)
    boards = world.deployment.boards
    for call in orders_of_a_board(sale):
        assert refusal(world, call, boards[protocol]) is None
        for sender in (boards[other], sale.seller, sale.wallets[0]):
            assert refusal(world, call, sender) == "NotBoard"


def test_a_board_gives_no_orders_before_the_close_or_after_the_end(world):
    sale = open_sale(world, [3])
    board = sale.escrowed.board
    assert {refusal(world, call, board) for call in orders_of_a_board(sale)} == {"BiddingOpen"}

    sale.close()
    world.send(sale.escrowed.conclude(sale.wallets[0].address))
    assert {refusal(world, call, board) for call in orders_of_a_board(sale)} == {"WrongStatus"}


def test_only_the_tally_board_gives_its_referee_orders(world):
    game = game_of(world, [3, 5])
    step, escrowed = forced_to(game, 1, Round.INPUT), game.sale.escrowed
    referee = Contract(compiled("TallyReferee"), world.deployment.helpers(world.node)["referee"])
    number, rules, member = escrowed.number, (4, 2, 0b11, 0, 0), game.params.members[0]
    message = game.provers[0].message(step)
    turn = number, 4, 1, Round.INPUT, 0, member.bidder, True, step.context(0)
    hints = [hint.coordinates for hint in step.hints(0, message)]
    for call in [
        referee.call("begin", number, rules, abi.checkpoint(step.start), step.start.seats),
        referee.call("take", turn, abi.member(member), abi.post(step, 0, message), hints),
        referee.call("closeRound", number, rules, 1, Round.INPUT),
        referee.call("closeStep", number, rules, 1),
    ]:
        assert refusal(world, call, escrowed.board) is None
        for sender in (escrowed.escrow, game.sale.wallets[0]):
            assert refusal(world, call, sender) == "NotBoard"
    assert escrowed.describe_dead_end(referee.address) == "the auction's referee"


def orders_of_a_board(sale):
    escrow, number = sale.escrowed.escrow, sale.escrowed.number
    return [
        escrow.call("eject", number, 0b10),
        escrow.call("award", number, sale.wallets[0].address, 0),
        escrow.call("annul", number),
        escrow.call("rulesInPlay", number),
        escrow.call("rulesAndSeat", number, sale.wallets[0].address),
    ]
