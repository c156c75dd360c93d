import pytest
from hypothesis import given
from hypothesis import strategies as st

from vickrey_chain.errors import Malformed
from vickrey_chain.relay import wire
from vickrey_chain.relay.wire import Framer, Message, Signal

STREAM = (
    b"INFO {} \r\nPING\r\nMSG a.b 1 4\r\n\r\n\r\n\r\nMSG\ta 2 re\x0bply 0\r\n\r\n"
    b"HMSG a 3  2 5\r\nhhppp\r\nHMSG a 4 reply 1 1\r\nh\r\n-ERR 'no'\r\n"
)
OPERATIONS = [
    Signal(b"INFO", b"{} "),
    Signal(b"PING", b""),
    Message(b"a.b", 1, b"", b"\r\n\r\n"),
    Message(b"a", 2, b"", b""),
    Message(b"a", 3, b"hh", b"ppp"),
    Message(b"a", 4, b"h", b""),
    Signal(b"-ERR", b"'no'"),
]


def framed(pieces):
    framer, operations = Framer(), []
    for piece in pieces:
        framer.feed(piece)
        operations += iter(framer.take, None)
    return operations


@given(st.lists(st.integers(0, len(STREAM))))
def test_it_does_not_matter_where_the_stream_is_cut(cuts):
    cuts = sorted(cuts)
    assert framed(STREAM[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)) == OPERATIONS


@given(st.integers(0, len(STREAM)), st.integers(0, 4), st.binary(max_size=4))
def test_damage_raises_nothing_but_malformed(start, length, patch):
    try:
        framed([STREAM[:start] + patch + STREAM[start + length :]])
    except Malformed:
        return


def test_the_limits_are_exact():
    longest = b"PING".ljust(wire.MAX_LINE_BYTES - 2) + b"\r\n"
    assert len(framed([longest])) == 1
    assert framed([b"MSG a 1 %d\r\n" % wire.MAX_BODY_BYTES]) == []
    for excess in (b"PING " + longest[4:], b"MSG a 1 %d\r\n" % (wire.MAX_BODY_BYTES + 1)):
        with pytest.raises(Malformed):
            framed([excess])


@pytest.mark.parametrize("text", [b"", b"-1", b"+1", b"1_0", b" 1", b"1" * 21])
def test_a_number_is_short_and_all_digits(text):
    with pytest.raises(Malformed):
        wire.number(text)
