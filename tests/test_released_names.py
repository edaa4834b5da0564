import json
from pathlib import Path

from public_names import public_names


def test_every_released_name_is_still_there():
    released, now = json.loads(Path(__file__).with_name("released_names.json").read_text()), public_names()
    assert all(len(names) > 30 for names in released.values())
    assert [name for kind, names in released.items() for name in names if name not in now[kind]] == []
