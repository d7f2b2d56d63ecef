import pytest

from tests.messages.registry import Registry


@pytest.fixture
def registry():
    with Registry() as server:
        yield server
