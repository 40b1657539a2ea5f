import contextlib

import pytest

from tests.qa.virtual_time import VirtualTime


@pytest.fixture(autouse=True)
def no_pdf(request, monkeypatch):
    """Loading a PDF's fonts takes longer than most of these tests. test_manual.py makes real ones."""
    if request.path.name != "test_manual.py" and "real_pdf" not in request.fixturenames:
        monkeypatch.setattr("reports.qa_pdf.write_pdf", lambda sheet, path, paper: path.touch() or path)


@pytest.fixture
def real_pdf():
    """For a test elsewhere that wants one."""


@pytest.fixture
def typing(tmp_path, monkeypatch):
    """Puts lines on standard input."""
    with contextlib.ExitStack() as files:

        def type_in(*lines):
            path = tmp_path / "typed.txt"
            path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
            monkeypatch.setattr("sys.stdin", files.enter_context(path.open(encoding="utf-8")))

        yield type_in


@pytest.fixture
def virtual_time(monkeypatch):
    with VirtualTime(monkeypatch) as time:
        yield time
