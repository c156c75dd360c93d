"""What an outsider can collect of a tally auction: the relay's history, and the posts on chain."""

import asyncio
from collections import defaultdict

from vickrey_chain import RelayAccess
from vickrey_chain.crypto.hashing import digest, tag
from vickrey_chain.escrow.tally.protocol.envelope import VERSION, Envelope
from vickrey_chain.escrow.tally.protocol.state import Round
from vickrey_chain.relay.client import Relay


def topic_of(sale):
    return digest(tag("tally-topic"), bytes(sale.escrowed.place)).hex()


def relay_history(sale, url):
    async def read():
        heard, end = [], b"the end of the history"
        async with Relay(RelayAccess((url,)), topic_of(sale), heard.append) as relay:
            async with asyncio.timeout(60):
                relay.publish(end)
                while end not in heard:  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
            await asyncio.sleep(0.2)
        return [data for data in heard if data != end]

    return asyncio.run(read())


def assert_one_reveal_for_each_blinder(sale, url, seats):
    """No seat sent two messages in one slot, or used one blinded term in two."""
    view, said = (
        sale.protocol.before_play(sale.escrowed, sale.snapshot().members()),
        defaultdict(set),
    )
    for data in relay_history(sale, url):
        if data[0] == VERSION:  # the rest are pieces of the short proof
            envelope = Envelope.decode(view.params, data)
            said[envelope.seat, envelope.slot].add(envelope.message)
    for event in sale.snapshot().events:
        if event.name == "Posted":
            said[event.args["seat"], view.forced.slot].add(event.args["post"]["message"])
        view.apply(event)
    honest = {key: messages for key, messages in said.items() if key[0] in seats}
    assert {len(messages) for messages in honest.values()} == {1}
    blinded = [
        min(messages)[:66] for (_, slot), messages in honest.items() if slot.round is Round.BLIND
    ]
    assert len(set(blinded)) == len(blinded) > 0
