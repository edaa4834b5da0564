"""Advice for files in the inbox, where there is no command line to put a flag on."""

import json
import re

_SETTINGS = re.compile(
    r"--(calendar|timezone|stamp|format|columns|date-order|decimal)"
    r"(?: (dmy|mdy|ymd|point|comma|start|end|UTC|\w+=[^\s;]*[^\s.,;]|time,\S+[^\s.;]))?"
)
_FOLDER = "Put each instrument's files in a folder of the inbox that has its name."
_BY_HAND = "Load this file with the command `tailhouse load`, which says what it needs."


def without_flags(message: str, symbol: str | None) -> str:
    """A flag that has a setting becomes that setting, and a sentence about another flag says what to do instead."""
    sentences = []
    for sentence in re.split(r"(?<=[.?]) (?=[A-Z])", message):
        if offered := re.match(r"Did you mean --symbol (.*)\?", sentence):
            sentence = f"Did you mean {offered[1]}?"
        elif re.search(r"--(?:bar-length|sheet|date(?!-))\b", sentence):
            sentence = _BY_HAND
        elif re.search(r"--(?:symbol|each)\b", sentence):
            sentence = _FOLDER
        sentences.append(sentence)
    text, settings = _SETTINGS.subn(_as_setting, " ".join(dict.fromkeys(sentences)))
    if not settings:
        return text
    name = symbol or "SYMBOL"
    table = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
    return f"{text} Such settings go under [instruments.{table}] in tailhouse.toml."


def _as_setting(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    return f'{name} = "{flag[2]}"' if flag[2] else f"the setting {name}"
