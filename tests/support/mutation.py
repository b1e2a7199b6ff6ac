"""Hypothesis strategies that mutate valid samples, and the rule that every parser keeps to."""

import copy
import json
import os
import re
import warnings
from xml.etree import ElementTree

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from ekm_viewer.base.errors import InputError

_NUMBERS = "0 -0 1 -1 2 0.5 90 -90 91 180 -180 360 721 16384 65536 4294967296 1e9 1e18 1e300 -1e300"
_NOT_QUITE = "1e308 -1e308 1e999 1e-320 1e-12 nan NaN inf -inf Infinity 1_0 0x1 1,5 . - + ٣ ² −1 1e"
_WORDS = (
    *("", " ", "\t", "\n", "\r", "\0", "\x1b[2J", "\x85", "\u2028", "\ufeff", "İ", "ß", "😀"),
    *('"', "'", "\\", "/", "//", "..", "~", "~nobody-at-all", "*", "**", "a**", "[", "]", "?", "#"),
    *(",", ";", ":", "|", "=", "@", "%", "%X", "{", "}", "{z}", "{x}", "{-y}", "<", ">", "&"),
    *("true", "null", "agl", "N", "W", "°", "file:", "fi\tle:///", "http://", "http://[", "C:"),
    *("9" * 400, "9" * 5000, "a" * 300, "a/" * 1100),
)
numbers = st.sampled_from(f"{_NUMBERS} {_NOT_QUITE}".split()) | st.floats().map(repr)
words = numbers | st.sampled_from(_WORDS) | st.text(max_size=4)
json_values = st.recursive(
    st.none()
    | st.booleans()
    | st.sampled_from([float(text) for text in _NUMBERS.split()] + [1e308, 1e-320, 10**400])
    | st.floats()
    | st.integers(-2, 30)
    | words
    | st.just("\ud800"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=2),
    max_leaves=4,
)


def examples(count):
    """EKM_EXAMPLES multiplies the count, for a longer search."""
    return settings(
        max_examples=count * int(os.environ.get("EKM_EXAMPLES", "1")),
        suppress_health_check=list(HealthCheck),
    )


def outcome(parse, *arguments):
    """The result, or None for a refusal that is fit to show. Nothing else may be raised."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)  # NumPy's, of an overflow or a NaN.
            return parse(*arguments)
    except InputError as error:
        message = str(error)
    assert 10 < len(message) < 20_000
    assert not re.search("[\0\x1b\ud800-\udfff]", message)
    return None


@st.composite
def mutated_text(draw, *samples):
    """Numbers, words and marks are replaced, added, dropped and moved."""
    tokens = re.findall(r"-?[\d.]+|\w+|\s+|.", draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, max(len(tokens) - 1, 0)))
        figures = [index for index, token in enumerate(tokens) if token[-1:].isdigit()]
        if figures and draw(st.booleans()):
            tokens[draw(st.sampled_from(figures))] = draw(numbers)
        else:
            new = st.lists(words | st.sampled_from(tokens or [""]), max_size=2)
            tokens[at : at + draw(st.integers(0, 2))] = draw(new)
    return "".join(tokens)


@st.composite
def mutated_bytes(draw, sample):
    data = bytearray(sample)
    fields = st.sampled_from([b"\0", b"\xff", b"\0" * 4, b"\xff" * 4, b"\xff\xff\xff\x7f"])
    for _ in range(draw(st.integers(1, 3))):
        at, new = draw(st.integers(0, len(data))), draw(fields | st.binary(max_size=4))
        data[at : at + draw(st.sampled_from([len(new)] * 5 + [0, 9, len(data)]))] = new
    return bytes(data)


@st.composite
def mutated_value(draw, sample):
    """Of JSON. A member is dropped, or replaced by any value or by another part of the whole."""
    root = [copy.deepcopy(sample)]
    for _ in range(draw(st.integers(1, 2))):
        slots = list(_slots(root))
        holder, key = draw(st.sampled_from(slots))
        if holder is not root and draw(st.integers(0, 5)) == 0:
            del holder[key]
        else:
            parts = st.sampled_from(slots).map(lambda slot: copy.deepcopy(slot[0][slot[1]]))
            holder[key] = draw(json_values | parts)
    return root[0]


@st.composite
def mutated_xml(draw, sample):
    """It stays well formed, so that the reader behind the XML parser is reached."""
    root = ElementTree.fromstring(re.sub(r"(?<=[</])\w+:(?=\w)| xmlns=\S*\"", "", sample))
    for _ in range(draw(st.integers(1, 3))):
        anywhere = st.sampled_from(list(root.iter()))
        element, other, change = draw(anywhere), draw(anywhere), draw(st.integers(0, 9))
        if change < 5 and element.attrib:
            name = draw(st.sampled_from(sorted(element.attrib)))
            element.set(name, draw(words | mutated_text(element.get(name))))
        elif change < 5:
            element.text = draw(words | mutated_text(element.text or ""))
        elif change == 5 and element.attrib:
            del element.attrib[draw(st.sampled_from(sorted(element.attrib)))]
        elif change == 6:
            element.tag = other.tag
        elif change == 7:
            element.append(copy.deepcopy(other))
        elif change == 8:
            element.attrib |= other.attrib
        else:
            del element[:1]
    return ElementTree.tostring(root, "unicode")


def mutated_file(sample):
    """Bytes, from text that is JSON, XML or neither."""
    texts = mutated_text(sample)
    if sample.startswith("<"):
        names = st.sampled_from(
            ["utf-7", "idna", "hex", "undefined", "unicode_escape", "cp037", "utf_16", "x"]
        )
        declared = names.map(lambda name: f'<?xml version="1.0" encoding="{name}"?>{sample}')
        texts = st.integers(0, 9).flatmap(
            lambda n: mutated_xml(sample) if n < 7 else mutated_text(sample) if n < 9 else declared
        )
    elif sample.startswith("{"):
        texts |= mutated_value(json.loads(sample)).map(json.dumps)
    encodings = st.sampled_from(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
    whole = st.builds(lambda text, encoding: text.encode(encoding, "replace"), texts, encodings)
    return st.integers(0, 7).flatmap(lambda n: whole if n < 7 else mutated_bytes(sample.encode()))


def _slots(holder):
    for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from _slots(holder[key])
