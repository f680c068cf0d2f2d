"""``--lang``, which may stand anywhere, and is read first so that even a usage error is in that language."""

from collections.abc import Sequence


def take_language(words: Sequence[str]) -> tuple[str | None, list[str], list[str]]:
    """The last value of ``--lang``, the other words before ``--``, and the words from there on."""
    end = words.index("--") if "--" in words else len(words)
    lang, flags, remaining = None, [], iter(words[:end])
    for word in remaining:
        flag, equals, value = word.partition("=")
        if flag == "--lang":
            lang = (value if equals else next(remaining, "")).lower()
        else:
            flags.append(word)
    return lang, flags, list(words[end:])
