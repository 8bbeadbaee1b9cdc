import pytest
from hypothesis import settings

from eqpot.threads import one_thread

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")


@pytest.fixture(autouse=True, scope="session")
def _one_thread():
    with one_thread():
        yield
