import pytest

from tlc59xx.spec.chips.tlc5949 import TLC5949


@pytest.mark.parametrize(("code", "microamps"), list(enumerate([2, 10, 20, 1000])))
def test_setting_may_lie_across_two_words(code, microamps):
    """IDMCUR is control bits 131 and 132: the last of word 10 and the first of word 11."""
    setting, words = TLC5949.settings["invisible_current_ua"], [0xFFF] * 16
    setting.write(words, microamps)
    assert words == [0xFFF] * 10 + [0x7FF | (code & 1) << 11, 0xFFE | code >> 1] + [0xFFF] * 4
    assert setting.read(words) == microamps
