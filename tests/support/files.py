"""Models as their exact numbers, and files as people save and damage them."""

import gzip
import random

import gpulp
from gpulp.model.edits import triples
from gpulp.model.program import data_of

SAVES = [
    lambda text: gzip.compress(text.encode()),
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.encode("utf-16"),
    lambda text: text.encode("utf-16-be"),
    lambda text: text.replace("vase", "vasé").encode("cp1252"),
    lambda text: text.replace("\n", "\r\n"),
    lambda text: text.replace("\n", "\r"),
    lambda text: text.replace("\n", "\n\n").rstrip(),
    lambda text: text.replace(" ", "\t"),
    lambda text: text.replace(" ", "\u00a0").replace("-", "\u2212"),
    lambda text: text.lower(),
    lambda text: text.upper(),
]


def numbers(lp):
    d = data_of(lp)
    i, j, entries = triples(d.matrix, d.entries)
    parts = (d.c, d.row_lower, d.row_upper, d.col_lower, d.col_upper, d.offset)
    matrix = dict(zip(zip(i.tolist(), j.tolist(), strict=True), entries.exact(), strict=True))
    return matrix, [part.exact() for part in parts], lp.maximize, lp.integrality.tolist()


def assert_damage_is_read_or_refused(read, text, patches):
    rng, refusals = random.Random(0), []
    for _ in range(400):
        start = rng.randrange(len(text))
        try:
            read(
                text[:start]
                + rng.choice(["", " ", "\n", *patches])
                + text[start + rng.randrange(10) :]
            )
        except gpulp.InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 80
    assert all(", line " in refusal for refusal in refusals)
