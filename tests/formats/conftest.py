import pytest

from scaleplug.adapters.model_file import read_model


@pytest.fixture
def read(tmp_path):
    def read(content, name="model.mps"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(tmp_path / name)

    return read
