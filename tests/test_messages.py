"""Each kind is given just the figures that its sentences use, and keeps them on its way."""

import ast
import pickle
import re
from importlib import import_module
from pathlib import Path
from string import Formatter

import pytest

import vickrey_chain
from vickrey_chain import Offer, Progress
from vickrey_chain.chain.abi import Call, Purpose
from vickrey_chain.chain.news import Sending
from vickrey_chain.chain.reverts import Reverted
from vickrey_chain.core.offers import read_amount, read_grid
from vickrey_chain.errors import BadInput
from vickrey_chain.escrow.bidder.news import News, Risk
from vickrey_chain.inputs.amounts import ETHER
from vickrey_chain.messages import Kind
from vickrey_chain.model.advice import Advice, BadTerm, Term
from vickrey_chain.model.progress import Moment, Repeats
from vickrey_chain.redaction import protect_key
from vickrey_chain.web import words

PACKAGE = Path(vickrey_chain.__file__).parent


def figures_in(sentence):
    return {name for _, name, _, _ in Formatter().parse(sentence) if name}


def is_kinds(value):
    return isinstance(value, type) and issubclass(value, Kind)


@pytest.fixture(scope="module")
def modules():
    paths = [path for path in PACKAGE.rglob("*.py") if not path.stem.startswith("__")]
    names = (".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths)
    return {path: vars(import_module(name)) for path, name in zip(paths, names, strict=True)}


@pytest.fixture(scope="module")
def enums(modules):
    return {each for names in modules.values() for each in names.values() if is_kinds(each)}


def test_each_call_of_a_kind_gives_just_its_figures(modules):
    calls = 0
    for path, names in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            match node:
                case ast.Call(ast.Attribute(ast.Name(enum), member)) if is_kinds(names.get(enum)):
                    given, calls = {each.arg for each in node.keywords}, calls + 1
                    assert given == figures_in(names[enum][member].value), f"{path}:{node.lineno}"
    assert calls > 100


def test_no_two_kinds_of_an_enum_have_one_sentence(enums):
    for enum in enums:  # the second would be another name for the first
        assert list(enum.__members__) == [kind.name for kind in enum]


def test_a_page_uses_only_figures_that_it_is_given():
    for kind, sentence in words.SENTENCES.items():
        assert figures_in(sentence) <= figures_in(kind.value), kind


def test_a_page_names_no_flag(enums):
    assert {Advice, BadTerm, Term, Risk} <= enums
    for kind in (kind for enum in enums if ".cli." not in enum.__module__ for kind in enum):
        sentence = words.SENTENCES.get(kind, kind.value)
        assert not re.search(r"--[a-z{]|max-price|min-price|lot-amount|pay-within", sentence), kind


def test_a_refusal_has_a_kind_a_term_and_figures():
    with pytest.raises(BadInput, match=r"^the max-price must be above the reserve$") as raised:
        read_grid(Offer(tick="1", reserve="5", max_price="3"), ETHER)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.kind, error.term) == (BadTerm.EMPTY_RANGE, Term.MAX_PRICE)
        assert error.figures["side"] == "above"
        assert words.sentence(error) == "The highest bid must be above the reserve."


def test_a_located_refusal_records_its_term():
    with pytest.raises(BadInput, match=r"^lot-amount: ") as raised:
        read_amount(Term.LOT_AMOUNT, "max-price", ETHER)
    assert (raised.value.kind, raised.value.term) == ("BadInput", Term.LOT_AMOUNT)
    rest = str(raised.value).removeprefix("lot-amount")
    assert words.sentence(raised.value).startswith(f"Amount in each unit{rest}")


def test_a_page_leaves_plain_text_as_it_is_and_has_its_own_article():
    assert words.sentence('no row has "max-price"') == 'No row has "max-price".'
    refusal = BadInput(BadTerm.BESIDE_TOKEN_ID(amount=Advice.A_LOT_AMOUNT))
    assert str(refusal).startswith("a lot-amount goes with")
    assert words.sentence(refusal).startswith("An amount in each unit goes with")


def test_a_revert_is_of_the_kind_of_its_error():
    error = Reverted("bid", bytes.fromhex("4e487b71") + (17).to_bytes(32))
    assert (error.kind, error.figures) == ("Panic", {"code": 17})


def test_progress_keeps_its_kind_and_figures_but_no_secret():
    key = "5c1f09d7b3e8a2460f9e"
    news = Sending.TRYING_AGAIN(error=BadInput(f"no project {key}"))
    protect_key(key)
    progress = Progress(news)
    assert (progress.kind, progress.figures) == (news.kind, {"error": "no project [hidden]"})
    assert progress.text == "no project [hidden]; trying again"


def test_a_time_is_a_number_and_a_danger_is_a_warning():
    waiting = Progress(News.AWAITS_CLOSE(seat=2, until=Moment(86_400)))
    assert waiting.figures == {"seat": 2, "until": 86_400} and "1970-01-02" in waiting.text
    assert not waiting.is_warning and Progress(Risk.EJECTED(forfeit="1 ETH")).is_warning


def test_tries_are_counted_by_kind_and_figures():
    def aim(purpose, data=b""):
        return Call(None, data, purpose).aim

    once = aim(Purpose.APPROVE(amount="1 T"))
    assert once == aim(Purpose.APPROVE(amount="1 T"), b"other data")
    assert once not in (aim(Purpose.APPROVE(amount="2 T")), aim("approve 1 T"))


def test_news_is_held_back_until_it_is_forgotten():
    repeats = Repeats(most=2)
    assert [repeats.is_due(topic) for topic in "aabca"] == [True, False, True, True, True]
    assert repeats.forget("a") and not repeats.forget("a") and repeats.is_due("a")
