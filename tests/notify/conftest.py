import pytest

from rrdwrap.store import Database
from tests.support.desk import Desk


@pytest.fixture
def desk(state):
    with Database(state, "w") as database:
        yield Desk(database)
