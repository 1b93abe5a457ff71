import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support.generate import KINDS  # noqa: E402


@pytest.fixture(params=KINDS)
def kind(request):
    """Arguments for `random_auction`: each mix of shared ids, page rules and controls."""
    return KINDS[request.param]
