"""Which repeats an agent's notifier holds back."""

import json

import pytest

from tests.web.sites import Stranger, eventually
from vickrey_chain.cli.notify import Notifier
from vickrey_chain.escrow.agent.news import AgentRisk, Result
from vickrey_chain.model.advice import Advice
from vickrey_chain.model.progress import Progress


@pytest.mark.server
def test_only_the_same_warning_about_the_same_owner_and_auction_is_held_back():
    def low(balance):
        text = AgentRisk.SHORT_OF_GAS(agent="it", balance=balance, needed="9 ETH")
        return Progress(text)

    def pay(owner, auction):
        text = Advice.PAY_NOW(debt="pay 3 ETH", auction=auction, owner=owner)
        return Progress(text, is_warning=True, auction=auction)

    def won(price):  # a reorganisation can bring another result
        return Progress(Result.WON(owner="Ann", price=price, money=""), is_result=True)

    new = [low("2 ETH"), pay("Ann", "c/1"), pay("Bob", "c/1"), pay("Ann", "c/2"), won(1), won(2)]
    last = Progress("stopped", is_warning=True)
    with Stranger() as pager, Notifier([f"json://127.0.0.1:{pager.server_port}"]) as notifier:
        for news in (*new, low("1 ETH"), pay("Bob", "c/1"), last):
            notifier.tell(news)
        eventually(lambda: "Stopped" in "".join(pager.heard))
    sent = [json.loads(each[each.index("{") :])["message"].strip().lower() for each in pager.heard]
    assert sent == [each.text.strip().lower() for each in (*new, last)]
