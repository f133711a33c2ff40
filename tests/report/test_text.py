import pytest
from hypothesis import given
from hypothesis import strategies as st

from omsdp.report import text


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Zürich 東京", "Zürich 東京"),
        ("St.\u00a0Gallen", "St.\u00a0Gallen"),
        ("می\u200cرود", "می\u200cرود"),
        ("\x1b[2Jcleared", r"\x1b[2Jcleared"),
        ("two\nlines\r", r"two\nlines\r"),
        ("\x9b31m", r"\x9b31m"),
        ("txt.\u202eexe", r"txt.\u202eexe"),
        ("caf\udce9", r"caf\udce9"),
    ],
)
def test_only_control_characters_are_written_out(written, shown):
    assert text.printable(written) == shown


@given(st.text(st.characters()))
def test_printable_text_is_one_line_that_can_be_saved(written):
    shown = text.printable(written)
    assert len(f"<{shown}>".splitlines()) == 1
    assert b"\x1b" not in shown.encode("utf-8")


@given(st.text(), st.integers(2, 40))
def test_clipped_text_fits(written, width):
    assert len(text.clipped(written, width)) == min(width, len(text.printable(written)))


def test_clipping_keeps_the_end_that_tells_names_apart():
    assert text.clipped("distribution centre 17", 13) == "distribu…e 17"


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-2+3", "@cmd", " =A1", "＝A1"])
def test_a_formula_is_quoted(name):
    assert text.spreadsheet_cell(name) == "'" + name


@pytest.mark.parametrize("cell", [-1.5, 3, None, "-1.5e-3", "Aix-en-Provence", ""])
def test_numbers_and_plain_names_are_left_alone(cell):
    assert text.spreadsheet_cell(cell) == cell


def test_a_tab_cannot_hide_a_formula():
    assert text.spreadsheet_cell("\t=A1") == r"\t=A1"


def test_latex_commands_become_text():
    assert text.latex(r"\input{a_b} 5% & $") == r"\textbackslash{}input\{a\_b\} 5\% \& \$"


def test_markdown_cannot_end_a_cell_or_make_a_link():
    assert text.markdown("a|[b](c) <i>") == r"a\|\[b\](c) \<i\>"
