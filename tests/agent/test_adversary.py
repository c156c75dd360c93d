"""Every auction ends within the bound that `bid` shows, and no honest seat is ejected."""

import pytest

from tests.agent import adversary
from tests.nodes.profiles import PROFILES
from tests.nodes.proxy import ProfiledNode
from tests.nodes.transaction import Transaction
from tests.support.clients import wait_for
from tests.support.rogues import Quitter
from tests.support.world import TIMEOUT
from vickrey_chain.escrow.tally.protocol.state import Certificate, Round

pytestmark = pytest.mark.server


@pytest.mark.parametrize(
    ("plan", "happens"),
    zip(adversary.PLANS, ["StepForced", "copied", "StepDropped"], strict=True),
)
def test_a_plan(plan, happens):
    counts, share_of_bound = adversary.run(1, adversary.PLANS[plan])
    assert counts[happens] and share_of_bound <= 1


def test_a_plan_drawn_from_a_seed():
    assert adversary.run(0)[1] <= 1


def test_a_party_that_holds_every_seat_cannot_keep_the_lot_from_its_seller():
    counts, share_of_bound = adversary.hold_every_seat(0)
    assert counts["refused"] and 0.8 < share_of_bound <= 1


def test_a_seat_whose_replacement_is_not_mined_posts_at_half_the_timeout(world, gather):
    with ProfiledNode(world.url, PROFILES["geth"]) as node:
        crowd = gather([9], rpc=node.url)
        sale, quitter = crowd.sale, crowd.join(5, rogue=Quitter(3, Round.PAIR))
        selector, swallowed = sale.escrowed.board.interface.functions["replace"].selector, []

        def swallow_replacements(method, params):
            sent = method == "eth_sendRawTransaction" and Transaction.decode(params[0])
            if sent and sent.data.startswith(selector):
                swallowed.append(sent)
                return 200, {"result": sent.hash}
            return None

        node.before = swallow_replacements
        crowd.start()
        wait_for(lambda: quitter.has_misbehaved)
        crowd.bidders[0].kill()
        view = sale.view()
        world.skip_to(view.forceable_from)
        world.send(view.force(Certificate(view.held[-1])), sale.wallets[1])
        crowd.bidders[0].start()
        wait_for(lambda: len(swallowed) > 1, "the replacement, and a second try")
        assert sale.view().awaited == {0, 1}
        world.skip_to(sale.view().deadline - TIMEOUT // 2)
        wait_for(lambda: sale.shared_view().awaited == {1}, "the post")
