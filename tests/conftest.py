import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support.generate import SHARING  # noqa: E402


@pytest.fixture(params=SHARING)
def sharing(request):
    """Arguments for `random_auction`: each mix of shared products and advertisers."""
    return SHARING[request.param]
