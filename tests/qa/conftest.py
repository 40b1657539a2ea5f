import pytest


@pytest.fixture(autouse=True)
def no_pdf(request, monkeypatch):
    """Loading a PDF's fonts takes longer than most of these tests. test_manual.py makes real ones."""
    if request.path.name not in ("test_manual.py", "test_pit_station.py"):
        monkeypatch.setattr("reports.qa_pdf.write_pdf", lambda sheet, path, paper: path.touch() or path)
