"""What `vickrey web` refuses before it starts, and what it is made of."""

import socket
import subprocess
import sys
from dataclasses import fields

import pytest

from tests.cli.conftest import vickrey  # noqa: F401
from vickrey_chain import Offer
from vickrey_chain.web.sell_form import offer_from

CONTRACT = "0x" + "12" * 20


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give an agent's key"),
        (["--account", 1], "give --contract"),
        (["--account", 1, "--host", "0.0.0.0"], "for this machine alone, and takes no --host"),
        (["--public", "--account", 1], "holds no key, takes no --account"),
        (["--public", "--contract", CONTRACT, "--host", "0.0.0.0"], "give --hostname"),
        (["--public", "--contract", CONTRACT, "--hostname", "http://a"], "a host name is like"),
        (["--public", "--contract", CONTRACT, "--relay", "a.example"], "is not like nats://"),
        (["--demo", "--public"], "--demo takes no --public"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(vickrey, world, arguments, words):
    assert words in vickrey("web", "--port", 0, "--rpc", world.url, *arguments, code=2).err


@pytest.mark.server
def test_a_busy_port_is_refused(vickrey):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        refusal = vickrey("web", "--demo", "--json", "--port", busy.getsockname()[1], code=2)
    assert "address already in use. Try another" in refusal.json["error"]


def test_help_loads_no_web_server():
    program = "import sys, vickrey_chain.cli; print({'starlette', 'uvicorn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_the_form_can_give_every_term():
    plain, changed = offer_from({}), set()
    forms = [{each.name: "2"} for each in fields(Offer)]
    forms += [{"kind": "tender"}, {"evidence": "hashes_only"}, {"evidence": "full_record"}]
    for form in forms:
        offer = vars(offer_from(form))
        changed |= {name for name, value in vars(plain).items() if offer[name] != value}
    assert changed == {each.name for each in fields(Offer)}
