"""Taking keys and passwords out of addresses before anybody sees them."""

import re

_HIDDEN = "***"
# A Path has one slash after the scheme, and a scheme has more letters than a Windows drive.
_SCHEME = r"[A-Za-z][A-Za-z0-9+]{1,15}:/{1,2}"
_ADDRESS = re.compile(rf"(?<![\w/]){_SCHEME}\S*[^\s:,.;)'\"]")
_QUERY = re.compile(r"\?[\w.%-]+=(?:\S*[^\s:,.;)'\"])?")
_KEY_NAME = re.compile(r"(api|app|access|auth)?[-_]?(key|token|secret)s?", re.IGNORECASE)
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_ENDING = re.compile(r"\.[A-Za-z][A-Za-z0-9]{1,7}$")
_MIN_UNMISTAKABLE = 8
"""A shorter key could be a part of any word, so it is hidden only where it stands alone."""

_keys: dict[str, re.Pattern[str]] = {}
"""By its spelling in an address, a pattern for all the spellings of each known key."""


def conceal(key: str, encoded: str) -> None:
    """From now on it is hidden wherever it stands, and also as it is percent-encoded."""
    pattern = f"{re.escape(encoded)}|{re.escape(key)}"
    if len(key) < _MIN_UNMISTAKABLE:
        pattern = f"(?<![A-Za-z0-9])(?:{pattern})(?![A-Za-z0-9])"
    _keys[encoded] = re.compile(pattern)


def concealed_in(text: str) -> list[str]:
    """The known keys that it holds, the longest first."""
    return sorted((key for key in _keys.copy() if key in text), key=len, reverse=True)


def without_known_keys(text: str) -> str:
    for key in sorted(_keys.copy(), key=len, reverse=True):
        text = _keys[key].sub(_HIDDEN, text)
    return text


def redacted_address(address: str) -> str:
    """Without its user, its query, and the steps of its path that look like keys."""
    scheme = match[0] if (match := re.match(_SCHEME, address)) else ""
    rest = address.removeprefix(scheme)
    # A password may hold / ? or #, unescaped. Then what follows its colon is no port.
    if re.match(r"[^/?#@:\[]*:(?!\d*(?:[/?#]|$))", rest):
        rest = re.sub(r"^[^@]*@", "", rest)
    host, *steps = re.split(r"[?#]|[;&][\w.-]+=", rest, maxsplit=1)[0].split("/")
    shown = [host.rpartition("@")[2]]
    for number, step in enumerate(steps, 1):
        is_file = number == len(steps) and _ENDING.search(step)
        follows_name = _KEY_NAME.fullmatch(shown[-1]) and number > 1 and step
        shown.append(_HIDDEN if not is_file and (follows_name or _is_like_a_key(step)) else step)
    return scheme + without_known_keys("/".join(shown))


def redacted(text: str) -> str:
    """The same for every address in a message, a mistyped one too."""
    text = _ADDRESS.sub(lambda match: redacted_address(match[0]), text)
    return _QUERY.sub("", without_known_keys(text))


def _is_like_a_key(step: str) -> bool:
    """Names are words and numbers. A key keeps changing between digits, capitals and the rest."""
    if _UUID.search(step) or ("=" in step and _KEY_NAME.fullmatch(step.partition("=")[0])):
        return True
    if len(step) < 16:
        return False
    words = re.findall(r"[A-Z]?[a-z]{3,}|[A-Z]{3,}(?![a-z])|\d+|[A-Za-z]", step)
    is_unbroken = re.search(r"[A-Za-z0-9]{16}", step)
    scraps = sum(len(word) == 1 and word.isalpha() for word in words)
    numbers = sum(word.isdigit() for word in words)
    return scraps >= 6 or bool(is_unbroken and scraps + numbers >= 4)
