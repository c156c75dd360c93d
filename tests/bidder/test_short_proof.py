"""Real clients publish the short proof, or their records if a seat denies them it."""

import pytest

from tests.support.clients import wait_for
from tests.support.rogues import Spoiler
from tests.support.world import TIMEOUT, World
from vickrey_chain import BadInput
from vickrey_chain.devnet import clock
from vickrey_chain.escrow.bidder.news import News
from vickrey_chain.escrow.bidder.placing import locate_journal
from vickrey_chain.escrow.tally.kinds import TallyNews
from vickrey_chain.storage.journal import Journal


def evidence(crowd):
    report = crowd.sale.auction.audit()
    assert report.passed, report.failure
    return report.evidence, crowd.count("PiecePublished"), crowd.count("RecordPublished")


def publishers(crowd):
    node, pieces = crowd.sale.world.node, crowd.sale.view().pieces.values()
    hashes = {event.transaction for event in pieces}
    return [node.request("eth_getTransactionByHash", [each])["from"].lower() for each in hashes]


def test_one_transaction_publishes_every_piece_an_agents_too(gather):
    crowd = gather([2, 9])
    crowd.join_by_agent(5)
    crowd.start()
    crowd.finish()
    assert evidence(crowd) == ("short proof", 3, 0)
    assert len(publishers(crowd)) == 1


def test_others_take_their_turn_if_the_winner_gives_its_piece_but_publishes_none(gather):
    crowd = gather([2, 5])
    crowd.join(9, rogue=Spoiler("unpublished"))
    crowd.start()
    crowd.finish()
    assert evidence(crowd) == ("short proof", 3, 0)
    assert crowd.sale.wallets[2].address.lower() not in publishers(crowd)


def test_with_no_relay_each_seat_publishes_its_own(gather):
    crowd = gather([1, 0], bits=1, relay="")
    crowd.start()
    crowd.finish(hurry=lambda: True)
    assert evidence(crowd) == ("short proof", 2, 0)


def awaits_only(seat, bidder):
    waits = bidder.told(News.AWAITS_EVIDENCE)
    return any(list(each["seats"]["bidders"]) == [str(seat)] for each in waits)


@pytest.mark.parametrize("how", ["withheld", "on the relay"])
def test_records_follow_two_timeouts_after_a_piece_is_withheld_or_spoiled(gather, world, how):
    crowd = gather([2, 9])
    crowd.join(5, rogue=Spoiler(how))
    crowd.start()
    told = f"short proof from seat 2 ({crowd.sale.wallets[2].address}) until"
    told = told if how == "withheld" else "the short proof does not hold: seat 2"
    honest = crowd.bidders[:2]
    if how == "withheld":
        wait_for(lambda: all(awaits_only(2, bidder) for bidder in honest))
    else:
        wait_for(lambda: all(bidder.told(TallyNews.UNPROVED) for bidder in honest))
    assert all(told in bidder.log for bidder in honest)
    settled_at = world.node.time_of(crowd.sale.view().awarded)
    clock.skip_to(world.node, settled_at + 2 * TIMEOUT - 300)
    wait_for(lambda: all(bidder.told(News.AWAITS_EVIDENCE) for bidder in honest))
    assert all("Waiting for the short proof" in bidder.log for bidder in honest)
    assert crowd.sale.auction.audit().verdict == "incomplete"

    clock.skip_to(world.node, settled_at + 2 * TIMEOUT)
    wait_for(lambda: crowd.count("RecordPublished") == 3)
    crowd.finish()
    assert evidence(crowd)[0] == "record"
    times = map(world.node.time_of, crowd.sale.view().records.values())
    assert min(times) >= settled_at + 2 * TIMEOUT


def test_each_seat_publishes_the_record_of_one_that_withheld_its_piece_and_left(gather, world):
    crowd = gather([2, 9])
    leavers = [crowd.join(ticks, rogue=Spoiler("withheld")) for ticks in (5, 4, 3)]
    crowd.start()
    wait_for(lambda: all(each.has_misbehaved for each in leavers))
    for each in leavers:
        each.kill()
    crowd.finish()
    assert crowd.count("RecordPublished") == 4
    assert any("still missing" in bidder.log for bidder in crowd.bidders[:2])

    leavers[0].start(rogue=None)
    wait_for(lambda: crowd.count("RecordPublished") == 5)
    assert evidence(crowd)[0] == "record"


def test_a_client_stays_until_the_pieces_are_final(gather):
    crowd = gather()
    for ticks in (2, 9):
        crowd.join(ticks, confirmations=3)
    crowd.start()
    crowd.finish()
    last = max(event.block for event in crowd.sale.view().pieces.values())
    assert crowd.sale.world.node.block().number >= last + 3


def test_records_follow_at_once_when_a_spoiled_piece_is_on_chain(gather):
    crowd = gather([2, 9])
    crowd.join(5, rogue=Spoiler("on chain"))
    crowd.start()
    wait_for(lambda: crowd.count("RecordPublished") == 3)
    crowd.finish()
    assert evidence(crowd) == ("record", 1, 3)


def test_a_seat_that_lost_its_journal_makes_its_piece_from_the_relays_history(gather):
    crowd = gather([2, 9])
    late = crowd.join(5, rogue=Spoiler("withheld"))
    crowd.start()
    wait_for(crowd.misbehaved)
    late.kill()
    late.lose_journal()
    late.start(rogue=None)
    wait_for(lambda: crowd.count("PiecePublished") == 3)
    crowd.finish()
    assert evidence(crowd) == ("short proof", 3, 0)


def test_a_restart_sends_the_piece_that_was_journalled(gather):
    crowd = gather([2, 9])
    crowd.join(5, rogue=Spoiler("withheld"))
    crowd.start()
    first = crowd.bidders[0]
    wait_for(lambda: awaits_only(2, first))
    first.kill()
    owner = crowd.sale.wallets[0].address
    with Journal(*locate_journal(first.setup.state, crowd.sale.escrowed, owner)) as journal:
        (kept,) = journal.values("piece/")
    crowd.bidders[1].kill()
    first.start(relay="nats://127.0.0.1:1")
    piece = wait_for(lambda: crowd.sale.shared_view().pieces.get(0)).args["piece"]
    assert piece in kept


@pytest.mark.parametrize(
    ("version", "terms", "counts"),
    [(2, {"full_record": True}, (0, 2)), (2, {"hashes_only": True}, (0, 0)), (1, {}, (0, 2))],
    ids=["a full record", "hashes only", "version 1"],
)
def test_other_terms_get_no_piece(gather, world, version, terms, counts):
    crowd = gather([1, 0], on=world if version == 2 else World(world.url, 1), bits=1, **terms)
    crowd.start()
    status = crowd.finish()
    assert (crowd.count("PiecePublished"), crowd.count("RecordPublished")) == counts
    assert status.terms["full_record"] == bool(counts[1])


def test_the_whole_record_can_still_be_published_after_a_short_proof(gather):
    crowd = gather([1, 0], bits=1)
    crowd.start()
    crowd.finish()
    state = crowd.bidders[0].setup.state
    assert crowd.sale.auction.publish_records(crowd.sale.wallets[0], state=state) == [0, 1]
    assert evidence(crowd) == ("record", 2, 2)


def test_a_full_record_and_hashes_only_are_not_both_taken(world):
    with pytest.raises(BadInput, match="full-record or hashes-only"):
        world.create(full_record=True, hashes_only=True)
