import pytest


@pytest.fixture
def site(ros):
    from virtual_robots import Site

    site = Site(ros)
    yield site
    site.close()
