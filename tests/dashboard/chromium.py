"""Chromium from PATH, kept off the network. The benchmark uses it too."""

import shutil
from contextlib import contextmanager

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextmanager
def launched(*flags):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=[*_QUIET, *flags]
        )
        try:
            yield browser
        finally:
            browser.close()
