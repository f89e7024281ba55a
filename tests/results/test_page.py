import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib.pyplot as plt
from scipy import stats

import salib_rpf
from salib_rpf.backend import Caveat

MARKUP = '<blink a="1">&lt;$_'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text(made):
    result = made(
        names=[f"{MARKUP}{i}" for i in range(10)],
        outputs=[f"{MARKUP}out", "other"],
        caveats=(Caveat("code", f"{MARKUP}doubt"),),
        settings={f"{MARKUP}key": f"{MARKUP}value"},
    )
    for html in (result._repr_html_(), result.to_html(title=f"{MARKUP}title")):
        page = Page(html)
        assert "blink" not in page.tags
        assert all(MARKUP + end in page.text for end in ("7", "out", "doubt"))
    assert all(MARKUP + end in page.text for end in ("title", "key", "value"))


def test_the_page_stands_alone_and_says_how_to_repeat_it(made, tmp_path):
    result = made(names=[f"温度\0{MARKUP}{i}" for i in range(10)], settings={"seed": 987654})
    figures = plt.get_fignums()
    html = result.to_html(tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text(encoding="utf-8") == html
    assert plt.get_fignums() == figures
    page = Page(html)
    assert not page.tags & {"script", "link", "iframe"}
    assert "987654" in page.text
    assert result.problem.fingerprint() in page.text
    (picture,) = page.links
    svg = ElementTree.fromstring(
        base64.b64decode(picture.removeprefix("data:image/svg+xml;base64,"))
    )
    assert f"{MARKUP}7" in "".join(svg.itertext())


def test_warnings_come_before_the_verdict(made):
    text = Page(made(caveats=(Caveat("noise", "It is noisy."),)).to_html()).text
    assert text.index("It is noisy.") < text.index("Read the warnings")


def test_the_page_has_each_law_and_range_and_the_held_out_runs(monkeypatch):
    pair = stats.multivariate_normal([1, 10], [[1, -1.8], [-1.8, 4]])
    problem = {
        "names": ["<b>", "a", "b", "c", "idle", "last"],
        "groups": ["<b>", "ab", "ab", "c", "idle", "last"],
        "dists": ["logunif", pair, pair, stats.expon(scale=2), "unif", "unif"],
        "bounds": [[1, 100], None, None, None, [0, 1], [-3, 3]],
    }
    result = salib_rpf.run(problem, lambda X: X[:, 5] + X[:, 3], max_runs=100, seed=1)
    text = re.sub("</td><td>", " | ", result.to_html())
    assert "&lt;b&gt; | &lt;b&gt; | log-uniform | 1 to 100<" in text
    assert "b | ab | jointly normal, mean 10, deviation 2 | 4.848 to 15.15 (99%" in text
    assert "scipy.stats.expon(0, 2) | 0.01003 to 10.6 (99%" in text
    assert "each made without that run" in text
    assert "first of the others" not in text
    monkeypatch.setattr("salib_rpf.results.page.INPUT_ROWS", 3)
    text = re.sub("</td><td>", " | ", result.to_html())
    assert "last | last | uniform | -3 to 3<" in text
    assert "3 of 6" in text
