"""Whatever it is given, a parser returns or raises `BadInput`, with a message safe to print."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.addresses import parse_address, read_addresses
from vickrey_chain.inputs.amounts import ETHER
from vickrey_chain.inputs.bids import parse_bid_list, read_bids
from vickrey_chain.inputs.text import printable
from vickrey_chain.inputs.times import parse_duration, parse_moment
from vickrey_chain.model.terms_file import read_terms

ADDRESS = "0x" + "ab" * 20
PIECES = [*",;\t\n\r\"'.#=[]{}\\-+_:e0 9$€\0\x1b\u202e²", "Total", "sep=", "000", "bid", ADDRESS]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 150), st.integers(0, 4), st.sampled_from(PIECES) | st.text(max_size=2)
    ),
    max_size=5,
)
TEXT_SAMPLES = {
    ETHER.parse: "1_000.5e1 gwei",
    parse_bid_list: "143,1.5,217",
    parse_address: ADDRESS,
    parse_duration: "1.5h 30m",
    parse_moment: "2027-01-31 18:00:00+01:00",
}
FILE_SAMPLES = {
    read_bids: 'Sale\nlot,name,bid\n1,a,"$1,250.5"\n1,b,1.5E+1\n,Total,1265.5\n',
    read_addresses: f"name,address\n# note\na,{ADDRESS}\n",
    read_terms: 'tick = 0.5\nrelay = ["a"]\nallow = "a"\ncloses_at = 2027-01-31T18:00:00Z\n',
}


def edited(text, edits):
    for position, length, piece in edits:
        position %= len(text) + 1
        text = text[:position] + piece + text[position + length :]
    return text


def check(parse, argument):
    try:
        parse(argument)
    except BadInput as error:
        assert printable(str(error)) == str(error)


@pytest.mark.parametrize("parse", TEXT_SAMPLES)
@given(edits=EDITS)
def test_text(parse, edits):
    check(parse, edited(TEXT_SAMPLES[parse], edits))


@pytest.mark.parametrize("read", FILE_SAMPLES)
@given(edits=EDITS, codec=st.sampled_from(["utf-8", "utf-16-be"]), noise=st.binary(max_size=12))
def test_files(saved, read, edits, codec, noise):
    check(read, saved(edited(FILE_SAMPLES[read], edits).encode(codec)))
    check(read, saved(noise))
