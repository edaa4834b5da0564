from tailhouse.report.formats import confidence, money, percent


def test_small_numbers_keep_their_digits():
    assert [percent(x) for x in (0.0591, 0.0000123, -0.002, None)] == ["5.91%", "0.00123%", "-0.200%", "–"]
    assert [money(x) for x in (1234567.8, 12.345678, 0.00421)] == ["1,234,568", "12.35", "0.00421"]
    assert [confidence(level) for level in (0.01, 0.025, 0.0001)] == ["99%", "97.5%", "99.99%"]
