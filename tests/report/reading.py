"""A page as a reader meets it."""

from collections import Counter
from html.parser import HTMLParser

from streammon.report.page import study_page

_VOID = {"meta"}


class Page(HTMLParser):
    """Fails on a tag that is closed out of turn."""

    def __init__(self, study, *arguments):
        super().__init__()
        self.html = study_page(study, *arguments)
        self.tags, self.attributes = Counter(), []
        self.rows, self.figures, self.drawn, self._words, self._open = [], [], [], [], []
        self.feed(self.html)
        assert not self._open
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes += attributes
        if tag not in _VOID:
            self._open.append(tag)
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, data):
        if "main" in self._open:
            self._words.append(data)
        if self._open[-1:] == ["td"]:
            self.rows[-1].append(data)
        if self._open[-1:] == ["text"]:
            self.drawn.append(data)
        if self._open[-2:] == ["figcaption", "b"]:
            self.figures.append(data.removesuffix("."))

    def in_order(self, *phrases):
        places = [self.text.index(phrase) for phrase in phrases]
        return places == sorted(places)
