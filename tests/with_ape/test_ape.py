"""Run by `ape test`, on Ape's own chain and with its own build of the contracts."""

import ape

from scripts.deploy import deploy
from vickrey_chain.chain.abi import ZERO_ADDRESS, address_bytes
from vickrey_chain.escrow.ledger.deployment import Deployment
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.protocol import prover, relations
from vickrey_chain.model.place import Place


def test_a_lone_bidder_wins_at_the_reserve(project, accounts, chain):
    seller, bidder = accounts[0], accounts[1]
    address = Deployment.planned(seller.address, seller.nonce).escrow.address
    tally = seller.deploy(project.TallyBoard, address)
    escrow = seller.deploy(project.Escrow, tally, seller.deploy(project.RingBoard, address))
    closes = chain.pending_timestamp + 100
    terms = (ZERO_ADDRESS, closes, 60, 0, 4, False, 5, 1, 20, 60, False, ZERO_ADDRESS, 0)
    escrow.create(terms, ("A desk", "", "", []), sender=seller)

    place = Place(chain.chain_id, address_bytes(tally.address), 1)
    entry = prover.make_entry(SecretBid.new(address_bytes(bidder.private_key), place, 9))
    hints = [hint.coordinates for hint in entry.hints(relations.knows_key)]
    escrow.bid(1, bytes(entry), hints, sender=bidder, value=20)
    with ape.reverts(escrow.HasBids):
        escrow.cancel(1, sender=seller)
    chain.mine(timestamp=closes)
    escrow.conclude(1, bidder, sender=seller)

    assert (escrow.outcome(1).winner, escrow.outcome(1).price) == (bidder.address, 5)
    assert (escrow.owed(1, seller), escrow.owed(1, bidder)) == (5, 15)


def test_the_deploy_script_joins_the_escrow_to_its_boards(project, accounts, chain):
    escrow = project.Escrow.at(deploy(accounts[0], chain.provider))
    assert project.TallyBoard.at(escrow.TALLY_BOARD()).ESCROW() == escrow.address
    assert project.RingBoard.at(escrow.RING_BOARD()).ESCROW() == escrow.address
