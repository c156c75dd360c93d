import threading
from contextlib import contextmanager

from tests.support.clients import wait_for
from tests.support.tally import TallyGame
from vickrey_chain.escrow.seat.bid import SecretBid
from vickrey_chain.escrow.tally.protocol.state import Certificate

GWEI = 10**9


def against_a_rival(gather, stage, ticks=1, **terms):
    """One real client behind the node, in seat 0, and a rival that the test plays."""
    crowd = gather([ticks], rpc=stage.node.url, on=stage.world, **{"relay": ""} | terms)
    crowd.sale.bid(0)
    return crowd, crowd.bidders[0]


def game_of(crowd):
    """Lets the test play any seat, a real client's too."""
    sale, snapshot = crowd.sale, crowd.sale.snapshot()
    sale.bids = [
        SecretBid.recover(wallet.private_key, sale.escrowed.place, snapshot.entry(seat))
        for seat, wallet in enumerate(sale.wallets)
    ]
    return TallyGame(sale)


def rival_forces(sale):
    view = sale.view()
    sale.world.skip_to(view.forceable_from)
    sale.world.send(view.force(Certificate(view.held[-1])), sale.wallets[1])


def wait_for_post(sale):
    wait_for(lambda: sale.shared_view().awaited == {1}, "the client's post")


def wait_for_words(bidder, words):
    wait_for(lambda: words in bidder.log, f'"{words}" in the log')


def squeezed(text):
    return " ".join(text.split())


@contextmanager
def meanwhile(action, every=0.2):
    done = threading.Event()

    def repeat():
        while not done.wait(every):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def log_queries(node):
    spans = (params[0] for method, params in list(node.requests) if method == "eth_getLogs")
    return [(int(span["fromBlock"], 16), int(span["toBlock"], 16)) for span in spans]


def mine_and_wait_until_read(stage, blocks):
    stage.mine(blocks)
    head = stage.world.node.block().number
    wait_for(lambda: any(last >= head for _, last in log_queries(stage.node)))
