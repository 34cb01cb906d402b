"""Fixtures that write a small synthetic file and read it."""

import pytest

from peakshare.app.readers import ImportOptions, QuestionError, read_data


@pytest.fixture
def read(tmp_path):
    """Read bytes, a text or a list of lines."""

    def read(content, **options):
        if not isinstance(content, bytes):
            content = (content if isinstance(content, str) else "\n".join(content)).encode()
        path = tmp_path / "data.csv"
        path.write_bytes(content)
        return read_data(path, ImportOptions(**options))

    return read


@pytest.fixture
def asked(read):
    """The question that reading raises."""

    def asked(content, **options):
        with pytest.raises(QuestionError) as caught:
            read(content, **options)
        return caught.value

    return asked
