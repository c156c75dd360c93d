import pytest

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.addresses import parse_address, read_addresses

# Test vectors of EIP-55.
A = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed"
B = "0xfB6916095ca1df60bB79Ce92cE3Ea74c37c5d359"
C = "0xdbF03B407c01E7cD3CBea99509d93f8DDDC8C6FB"


@pytest.mark.parametrize("text", [A, A.lower(), A.upper(), f" {A}\n"])
def test_an_address_gets_its_checksum(text):
    assert parse_address(text) == A


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (A.replace("aA", "Aa"), "checksum"),
        ("0x" + "0" * 40, "zero address"),
        (A[:-1], "not an address"),
        (A + "0", "not an address"),
        (A[2:], "start with 0x"),
        ("O" + A[1:], "not an address"),
        ("0x5aAe…eAed", "not an address"),
        ("1.2E+47", "spreadsheet"),
        ("bidders.eth", "ENS"),
    ],
)
def test_a_broken_address_is_refused_even_where_a_title_could_be(saved, text, cause):
    with pytest.raises(BadInput, match=cause):
        parse_address(text)
    with pytest.raises(BadInput, match=rf"input\.txt: row 1: .*{cause}"):
        read_addresses(saved(f"{text}\naddress\n{B}"))


@pytest.mark.parametrize(
    "content",
    [
        f"{A}\n{B}\n{A.lower()}",
        f"## Invited\n\n{A} # replaces {C}\n# {C}\n{B},\n",
        f"Invited bidders\nAnn {A}\nBo <{B}>",
        f"Spring sale\nName;Wallet address\nJosé;{A}\n0xBob;{B}".encode("cp1252"),
        f"referrer\taddress\r\n{C}\t{A}\r\n\t{B}\r\n".encode("utf-16"),
        f'#1,ann.eth,="{A}"\n#2,bo.eth,\'{B}',
    ],
)
def test_list_forms(saved, content):
    assert read_addresses(saved(content)) == [A, B]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nobody\naddress\n", "there are no addresses"),
        (f"name,address\nAnn,\nBo,{B}", "row 2: there is no address"),
        (f"Account 1,\nAccount 2,{B}", "row 1: there is no address"),
        (f"{A}\n#N/A", "row 2: there is no address"),
        (f"address,referrer\n{A},{C}\n,{C}", "row 3: there is no address"),
        (f"{A},{B}", "row 1: there are several"),
        (f"address,wallet\n{A},{B}", "row 1: several columns"),
        pytest.param(f"{A} {'x' * 1000} {B}", "row 1: a cell is over", id="long"),
        pytest.param("".join(f"0x{i:040x}\n" for i in range(1, 258)), "row 257: .*256", id="many"),
    ],
)
def test_list_refusals(saved, content, message):
    with pytest.raises(BadInput, match=r"input\.txt: " + message):
        read_addresses(saved(content))


def test_a_private_key_is_not_repeated(saved):
    with pytest.raises(BadInput, match="private key") as refusal:
        read_addresses(saved("0x" + "ab12" * 16))
    assert "ab12" not in str(refusal.value)
