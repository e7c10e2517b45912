from hypothesis import example, given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from clusterprism.ui.text import inert

PIECES = [*"*_`[]()<>!#|~&\\-+=.:$@ 1a", "http://a.b", "www.a.b", "&lt;", "1. ", "![a](b)"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), min_size=1).map("".join).filter(str.strip))
@example("**bold** ![x](http://a.b/c.png) <b>")
def test_any_text_is_one_plain_paragraph_that_reads_as_typed(text):
    blocks = MarkdownIt("commonmark").enable(["strikethrough", "table"]).parse(inert(text))
    assert [block.type for block in blocks] == ["paragraph_open", "inline", "paragraph_close"]
    assert {token.type for token in blocks[1].children} <= {"text", "code_inline"}
    assert "".join(token.content for token in blocks[1].children) == " ".join(text.split())


def test_an_ordinary_sentence_is_left_alone():
    sentence = 'Column "age" has 3 gaps (1.5%): fill them in, or leave it out.'
    assert inert(sentence) == sentence


def test_an_amount_of_dollars_is_not_drawn_as_code():
    assert inert("$30,000 to $60,000") == r"\$30,000 to \$60,000"
