"""A user's own models, from the command line."""

from homes import edit_settings, query, tailhouse

SOUND = """
import numpy as np

def forecast(returns, levels):
    cut = -np.quantile(returns, levels)
    return cut, 2 * cut
"""


def test_a_broken_model_fails_the_run_by_name_and_a_sound_one_reaches_the_report(copy):
    copy.models_folder.mkdir()
    (copy.models_folder / "sound.py").write_text(SOUND, "utf-16")
    (copy.models_folder / "broken.py").write_text(SOUND.replace("2 * cut", "cut * np.nan"))
    edit_settings(copy, '"hs"', '"hs", "broken", "sound"')
    done, cause = tailhouse(copy, "run", check=False), "models/broken.py: Its ES is [nan, nan]"
    assert done.returncode == 1 and cause in done.stderr
    assert f"failed: {cause}" in tailhouse(copy, "status").stdout
    hits = dict(query(copy, "SELECT model, sum(hits) FROM leaderboard GROUP BY model").rows())
    assert set(hits) == {"hs", "sound", "zero-ewma-normal"} and abs(hits["sound"] / hits["hs"] - 1) < 0.15
    tailhouse(copy, "report")
    pages = "".join(page.read_text("utf-8") for page in copy.reports_folder.rglob("*.html"))
    assert cause in pages and "sound" in pages

    (copy.models_folder / "broken.py").write_text(SOUND)
    assert "Updated" in tailhouse(copy, "run").stdout
    (copy.models_folder / "broken.py").write_text(SOUND + "# An edit.")
    assert "stale from" in tailhouse(copy, "status").stdout
