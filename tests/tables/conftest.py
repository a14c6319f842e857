import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes a made-up file and returns its path."""

    def save(text, name="quotes.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return tmp_path / name

    return save
