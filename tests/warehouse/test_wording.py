from tailhouse.warehouse.wording import first_few


def test_a_list_keeps_its_repeats_as_a_files_header_may_have_them():
    assert first_few(["date", "close", "close"]) == "date, close, close"
    assert first_few(["date", "close", "close"], 1) == "date and 2 more"
