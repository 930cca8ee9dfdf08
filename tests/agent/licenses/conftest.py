import pytest

from bandwarden.agent.api import import_licenses


@pytest.fixture
def read(tmp_path):
    def read(content, saved_as="utf-8", **options):
        path = tmp_path / "list.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(saved_as))
        return import_licenses(path, **options)

    return read
