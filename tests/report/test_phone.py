"""The page in a real browser, at a phone's width."""

import asyncio

import pytest

from streammon.report.page import study_page
from testbed.browser import CHROMIUM, browser

FAULTS = """() => {
  document.querySelectorAll("details").forEach(each => each.open = true);
  const faults = [...document.querySelectorAll("html, .table")]
    .filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.innerText);
  for (const svg of document.querySelectorAll(".panels svg")) {
    const labels = [...svg.querySelectorAll("text")];
    const boxes = labels.map(label => label.getBoundingClientRect());
    boxes.forEach((a, i) => {
      const overprints = boxes.slice(0, i).some(b =>
        a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom);
      if (overprints || a.left < 0 || a.right > innerWidth) faults.push(labels[i].textContent);
    });
  }
  return faults;
}"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_nothing_is_cut_and_no_labels_overprint(study):
    async def faults(html):
        async with browser(390, 844) as context:
            page = await context.new_page()
            await page.set_content(html)
            return await page.evaluate(FAULTS)

    assert asyncio.run(faults(study_page(study))) == []
