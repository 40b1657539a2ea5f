import pytest

from tests.record.logs.made_logs import Importer


@pytest.fixture
def imported(tmp_path, capsys):
    return Importer(tmp_path, capsys)
