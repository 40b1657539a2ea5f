"""The README, the manual and the examples in --help, done as they are written.

A block whose paragraph says "Save ... as `NAME`" or "Change `NAME`" is that file. In `sh` blocks commands are run,
up to the first that needs an instrument or a person; elsewhere they are only parsed.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

from sequencer.cli import usage
from sequencer.cli.main import COMMANDS, build_parser
from sequencer.station.bench import parse_bench
from sequencer.workflow.rig import Rig
from tests.web.feeds.test_tcp import feed_of
from tests.workflow.checking import errors, sequencer, write

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")
UNATTENDED = {"check", "simulate", "replay", "import", "export", "report", "correct", "compare", "match"}
UNATTENDED |= {"examples", "graph", "schema"}
# A workflow that names no battery must suit one of these.
BATTERIES = ("nimh:6:6.5Ah", "li-ion:1:3Ah", "lifepo4:8:10Ah")


class Block(NamedTuple):
    language: str
    text: str
    saved_as: str | None
    for_replay: bool


def blocks(page, *languages):
    text, found = page.read_text(encoding="utf-8"), []
    for fence in FENCED.finditer(text):
        paragraph = text[: fence.start()].rstrip().rpartition("\n\n")[2]
        name = re.search(r"(?:Save [^`]* as|Change) `([\w.-]+)`", paragraph)
        found.append(Block(fence[1], fence[2], name and name[1], paragraph.startswith("In `replay`")))
    return [block for block in found if block.language in languages or not languages]


def pages_with(*languages):
    pages = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def commands(text):
    """Each one's words after `sequencer`, and the exit status that its comment promises."""
    for line in re.findall(r'(?m)^ *(?:[$>] |eval "\$\()?sequencer (.*)', text.replace("\\\n", " ")):
        words = shlex.split(re.split(r' [>|&]|\)"$', line)[0], comments=True)
        status = re.search(r"# exit status (\d)", line)
        yield words, int(status[1]) if status else 0


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def parser():
    return build_parser(list(COMMANDS))


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_examples_that_parse(parser, name):
    examples = list(commands(usage.actions_of(parser)[name].epilog))
    assert name in [usage.parse(parser, words).command for words, _ in examples]


def test_each_command_in_the_manual_parses(parser):
    found = [words for page in PAGES for block in blocks(page) for words, _ in commands(block.text)]
    assert len(found) > 50
    for words in found:
        assert usage.parse(parser, words).command == words[0]


@pages_with("yaml")
def test_each_workflow_passes_check_and_each_bench_is_read(page, tmp_path):
    for name in ("winch.txt", "commute.csv"):
        write(tmp_path / name, "1 2\n" if name.endswith("txt") else "time_s,current_a\n0,1\n5,0\n")
    for block in blocks(page, "yaml"):
        if re.search(r"(?m)^devices:", block.text):
            assert parse_bench(block.text, Path("bench.yaml")).channels
        elif block.for_replay:
            assert errors(block.text, None, Rig(use="replay")) == []
        elif re.search(r"(?m)^steps:|^- \{?(type|include):", block.text):
            path = write(tmp_path / "example.yaml", block.text)
            named = re.search(r"(?m)^(battery|simulate_on):|type: solar", block.text)
            tries = [[]] if named else [["--battery", battery] for battery in BATTERIES]
            passes = any(sequencer("check", path, *flags).status == 0 for flags in tries)
            assert passes, f"{block.text}\n{sequencer('check', path, *tries[0]).err}"


@pages_with("sh", "python")
def test_a_pages_commands_and_python_run_in_order_in_an_empty_folder(page, tmp_path):
    for block in blocks(page):
        if block.saved_as:
            write(tmp_path / block.saved_as, block.text)
        elif block.language == "sh":
            run_commands(block.text)
        elif block.language == "python":
            run_python(block.text, page.name)


def run_commands(text):
    for words, status in commands(text):
        if words[0] not in UNATTENDED:
            return
        # Days of readings at one a second would take this file minutes.
        quick = ["--sample-period", "60s", "--no-report"] * (words[0] == "simulate")
        done = sequencer(*words, *quick)
        assert done.status == status, f"{shlex.join(words)}\n{done.out}{done.err}"


def run_python(text, name):
    if "KP184:?" not in text:
        exec(compile(text, name, "exec"), {})
        return
    with feed_of() as port:
        assert '("127.0.0.1", 10000)' in text
        names = {}
        exec(compile(text.replace("10000", str(port)), name, "exec"), names)
    assert (names["mv"], names["ma"]) == (7200, 2000)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", FENCED.sub("", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = FENCED.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        yield (page.parent / target).resolve() if target else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_and_picture_leads_somewhere(page):
    assert [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ] == []


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {path for path, _ in links(PAGES[0])}
