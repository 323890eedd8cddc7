import pytest

from mprh_env.formats import FormatError, FormatWarning, load_instance
from tests.formats.helpers import DATA, SM, assert_refused, edited, put, sample

FILES = ["pair.rcmp", "single.rcp", SM, "pair/pair.xml", "version1.json", "tasks.csv"]
SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "DOS end mark": lambda text: text + "\x1a",
    "tabs": lambda text: text.replace("   ", "\t"),
    "empty lines": lambda text: "\n" + text.replace("\n", "\n\n"),
}


@pytest.mark.parametrize("variant", SAVED_AS)
@pytest.mark.parametrize("name", FILES)
def test_a_file_saved_another_way_equals_the_clean_one(tmp_path, name, variant):
    path = put(tmp_path, name, SAVED_AS[variant](sample(name)))
    assert load_instance(path) == load_instance(DATA / name)


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    path = put(tmp_path, "tasks.csv", sample("tasks.csv").encode("cp1252"))
    with pytest.warns(FormatWarning, match="line 3: Not UTF-8.*--encoding"):
        assert load_instance(path) == load_instance(DATA / "tasks.csv")


def test_a_code_page_can_be_named(tmp_path):
    path = put(tmp_path, "tasks.csv", sample("tasks.csv").replace("Café", "Ťah").encode("cp1250"))
    assert load_instance(path, encoding="cp1250").project_names == ("Depot", "Ťah")
    assert_refused(path, 3, "encoding is unknown")
    with pytest.raises(FormatError, match="Unknown encoding 'cp0'"):
        load_instance(path, encoding="cp0")


@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_lines_are_counted_with_any_line_end(tmp_path, line_end):
    text = edited("pair.rcmp", "13", "x").replace("\n", line_end)
    assert_refused(put(tmp_path, "pair.rcmp", text), 18, "not 'x'")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"ab\0\0cd", "not a text file"), ("12".encode("utf-16")[:-1], "cut off")],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    assert_refused(put(tmp_path, "a.rcmp", content), 1, cause)
