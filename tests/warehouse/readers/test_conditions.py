"""A vendor's condition codes apply to that vendor alone."""

import pytest
from homes import load, new_home, refresh, stored


def kept(home, codes, header="condition", **options):
    rows = [f"2024-03-04 10:00:{at:02},100,5,{code}" for at, code in enumerate(codes)]
    reports = load(home, "\n".join([f"time,price,size,{header}", *rows, ""]), **options)
    return stored(refresh(home, "trades"), "trades")["condition"].to_list(), " ".join(reports[0].warnings)


def test_unknown_codes_are_kept_and_counted(tmp_path):
    codes, warning = kept(new_home(tmp_path), ["AT", "AT", "N"], calendar="XLON")
    assert codes == ["AT", "AT", "N"]
    assert "'AT' (2), 'N' (1)" in warning


@pytest.mark.parametrize(("setting", "left"), [('["N", "a.+"]', ["AT", "NK", "O"]), ('"taq"', ["a.+", "O"])])
def test_the_settings_say_which_codes_to_remove(tmp_path, setting, left):
    home = new_home(tmp_path, f"[instruments.X]\nirregular_trades = {setting}")
    assert kept(home, ["AT", "N", "NK", "a.+", "O N", "O"], calendar="24/7") == (left, "")


@pytest.mark.parametrize(("header", "calendar"), [("condition", "24/5"), ("TR_SCOND", "24/7")])
def test_taqs_letters_are_told_by_their_form_in_new_york_or_by_their_header(tmp_path, header, calendar):
    assert kept(new_home(tmp_path), ["F", "4 B", "FI"], header, calendar=calendar) == (["F", "FI"], "")
