import pytest

from user_path import including, without

FOLDER = r"C:\Users\Zoë\Peakshare\bin"


@pytest.mark.parametrize("path", ["", r"C:\a", r"%USERPROFILE%\a;;C:\b;", FOLDER + "2"])
def test_adding_then_removing_restores_the_path(path):
    added = including(path, FOLDER)
    assert added.split(";")[-1] == FOLDER
    assert including(added, FOLDER) == added
    assert without(added, FOLDER) == path


def test_another_spelling_of_the_folder_is_removed():
    assert without(f'a;"{FOLDER.upper()}\\";b', FOLDER) == "a;b"
