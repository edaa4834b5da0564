from datetime import date

import pytest
from homes import new_home

from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.settings.coverage import Feed, default_studies, studies_for
from tailhouse.warehouse.settings.document import read_settings, remember_instruments
from tailhouse.warehouse.settings.presets import PRESETS

STUDY = '[studies.s]\nfrequency = "5m"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STUDY + "windw = 5", ["'windw'", "[studies.s]", "'window'"]),
        ('[studies.s]\nfrequncy = "5m"', ["'frequncy'", "'frequency'"]),
        ("[study.s]", ["'study'", "'studies'"]),
        (STUDY + 'models = ["ar1-garsh-t"]', ["'garsh'", "garch"]),
        (STUDY + 'models = ["acd11-exp-fhs"]', ["acd11-exp-fhs", "does not fit"]),
        (STUDY + "levels = [0.99]", ["0.99", "0.01"]),
        (STUDY + "window = 0", ["studies.s.window", "not 0"]),
        (STUDY + 'refit = "week"', ["'week'", "'month'"]),
        (STUDY + "threshold = 0.1", ["threshold", "event"]),
        (STUDY + "periods = { 2019 = [2019-01-01, 2019-02-01] }", ["'2019'", "built in"]),
        ('[studies.s]\nfrequency = "2h"', ["'2h'", "60m", "1w", "1mo"]),
        ('[studies.s]\nfrequency = "1d"\nseasonality = "tod"', ["'tod'", "none"]),
        ('[studies.s]\npreset = "hull"', ["'hull'", "vieira"]),
        ('[instruments.X]\ntimezone = "America/NewYork"', ["America/New_York"]),
        ("[studies.s\n", ["line 1"]),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, text, words):
    with pytest.raises(TailhouseError) as error:
        read_settings(new_home(tmp_path, text))
    assert all(word in str(error.value) for word in ["tailhouse.toml", *words]), error.value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad_is_read_and_keeps_its_comments(tmp_path, encoding):
    home = new_home(tmp_path)
    home.settings_file.write_bytes('# Zürich\r\n[studies."Zürich"]\r\nfrequency = "1d"\r\n'.encode(encoding))
    remember_instruments(home, {"BRK.B": {"calendar": "XNYS"}})
    settings = read_settings(home)
    assert (list(settings.studies), settings.instrument("BRK.B").calendar) == (["Zürich"], "XNYS")
    assert home.settings_file.read_text("utf-8").startswith("# Zürich")


@pytest.mark.parametrize(("preset", "models"), [*zip(PRESETS, (18, 6, 6, 6, 2), strict=True)])
def test_a_preset_fills_in_a_study_and_can_be_overridden(tmp_path, preset, models):
    study = read_settings(new_home(tmp_path, f'[studies.s]\npreset = "{preset}"\nwindow = 7')).studies["s"]
    assert (len(study.models), study.window, study.refit) == (models, 7, PRESETS[preset]["refit"])


def test_periods_are_pairs_or_tables_of_dates(tmp_path):
    text = STUDY + 'periods = { a = ["2008-01-01", 2008-06-30], b = { start = 2009-01-01 } }'
    periods = read_settings(new_home(tmp_path, text)).studies["s"].periods
    assert periods == {"a": (date(2008, 1, 1), date(2008, 6, 30)), "b": (date(2009, 1, 1), date.max)}


@pytest.mark.parametrize(
    ("bar_seconds", "ticks", "frequencies"),
    [
        (60, False, ["5m"]),
        (120, False, ["6m"]),
        (900, False, ["15m"]),
        (14400, False, ["1d"]),
        (604800, False, ["1w"]),
        (None, True, ["5m", "event"]),
    ],
)
def test_the_default_study_suits_the_data(bar_seconds, ticks, frequencies):
    assert [study.frequency for study in default_studies(Feed(bar_seconds, ticks)).values()] == frequencies


def test_a_study_skips_data_too_coarse_for_it_unless_it_names_them(tmp_path):
    assert studies_for(read_settings(new_home(tmp_path, STUDY)), "X", Feed(900, False)) == {}
    with pytest.raises(TailhouseError, match="5m returns cannot be made from its 15m bars"):
        studies_for(read_settings(new_home(tmp_path, STUDY + 'symbols = ["X"]')), "X", Feed(900, False))
