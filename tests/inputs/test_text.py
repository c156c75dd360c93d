import pytest

from vickrey_chain.errors import BadInput
from vickrey_chain.inputs.text import MAX_FILE_BYTES, printable, read_text

TEXT = "José,1\n一郎,2\n"


@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize(("mark", "ending"), [("", "\r\n"), ("\ufeff", "\r"), ("", "\r\r\n")])
def test_unicode_is_detected(saved, codec, mark, ending):
    assert read_text(saved((mark + TEXT.replace("\n", ending)).encode(codec))) == TEXT


def test_a_code_page_must_be_named(saved):
    path = saved("a,1\nJosé,2".encode("cp1252"))
    with pytest.raises(BadInput, match=r"input\.txt: line 2 .* --encoding"):
        read_text(path)
    assert read_text(path, encoding="cp1252") == "a,1\nJosé,2"


def test_a_byte_order_mark_outranks_the_option(saved):
    assert read_text(saved(TEXT.encode("utf-16")), encoding="cp1252") == TEXT


@pytest.mark.parametrize("encoding", ["klingon", "hex", "a\0"])
def test_unknown_encodings_are_refused(saved, encoding):
    with pytest.raises(BadInput, match="not a known text encoding"):
        read_text(saved("a"), encoding=encoding)


def test_what_is_not_a_small_text_file_is_refused(saved, tmp_path):
    for path, cause in [
        (saved(b"PK\x03\x04\x14\0", "a.xlsx"), r"\.xlsx.*Save it as CSV"),
        (saved(b"a" * 40 + b"\0a", "b"), "not a text file"),
        (saved(b"a" * (MAX_FILE_BYTES + 1), "c"), "larger than"),
        (tmp_path / "missing", "cannot be read"),
        (tmp_path, "cannot be read"),
        ("a\0b", "no file can have"),
    ]:
        with pytest.raises(BadInput, match=cause):
            read_text(path)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("José 一郎 👩\u200d🎨", "José 一郎 👩\u200d🎨"),
        ("\x1b[2J\x9b\x7f", r"\x1b[2J\x9b\x7f"),
        ("a\r\n\tb", r"a\r\n\tb"),
        ("\u202e\u2066\u2028\ud800", r"\u202e\u2066\u2028\ud800"),
        ("a\u200db", r"a\u200db"),
    ],
)
def test_printable(text, shown):
    assert printable(text) == shown
