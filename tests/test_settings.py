import pytest

from cabinpulse.errors import SettingsError
from cabinpulse.settings import load_settings

SEAT = '[[seats]]\nname = "Rücksitz"\nfrom_m = 1\nto_m = 1.5\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_editors_save_them(tmp_path, encoding):
    (tmp_path / "a.toml").write_text(SEAT, encoding, newline="\r\n")
    assert load_settings(tmp_path / "a.toml").seats[0].name == "Rücksitz"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[sensing]\nmetod = 1", "unknown key `metod`"),
        ("[sensing]\nleast_heart_quality = 2", "sensing.least_heart_quality"),
        ("[sensing]\nleast_heart_quality = nan", "sensing.least_heart_quality"),
        (SEAT + SEAT, "same name"),
        (SEAT + SEAT.replace("Rück", "Vorder"), "overlap"),
        (SEAT.replace("1.5", "0.5"), "from_m"),
        ("= 3", "not valid TOML"),
    ],
)
def test_bad_settings_name_the_key(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text, "utf-8")
    with pytest.raises(SettingsError, match=cause):
        load_settings(tmp_path / "a.toml")
