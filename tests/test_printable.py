import pytest

from dircomm.printable import printable


@pytest.mark.parametrize("text", ["", "Zoë 東京", "DOMAIN\\ann", "👩\u200d🔬", "a\u00a0b"])
def test_ordinary_text_is_unchanged(text):
    assert printable(text) == text


def test_controls_and_invisible_characters_are_spelled_out():
    assert printable("é\x1b[2J\x07\r\n\x7f\x9b") == r"é\x1b[2J\x07\r\n\x7f\x9b"
    assert printable("\u202e\u200b\u2028\udc80") == r"\u202e\u200b\u2028\udc80"
