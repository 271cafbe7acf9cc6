"""An installed Chromium, driven by Playwright, that contacts nothing of its own accord."""

import shutil
from contextlib import asynccontextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]


@asynccontextmanager
async def browser(width=1280, height=720):
    """Gives a context, whose `new_page()` opens a window of this size."""
    from playwright.async_api import async_playwright

    async with async_playwright() as playwright:
        chromium = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        try:
            yield await chromium.new_context(viewport={"width": width, "height": height})
        finally:
            await chromium.close()
