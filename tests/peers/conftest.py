"""The peers' own test suites, from the installed packages, on gpulp. See `make test-peers`."""

import re

import pytest
from peers.exceptions import EXCEPTIONS


def pytest_collection_modifyitems(items):
    for item in items:
        for pattern, reason in EXCEPTIONS.items():
            if re.search(pattern, item.nodeid):
                item.add_marker(pytest.mark.xfail(reason=reason, strict=True))
