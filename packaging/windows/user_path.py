"""Add a folder to the user's PATH, or remove it: user_path.py add|remove FOLDER.

The installer leaves this to Python, because NSIS cuts strings at 1,024 characters.
"""

import ntpath
import sys


def without(path: str, folder: str) -> str:
    def plain(entry: str) -> str:
        return ntpath.normcase(entry.strip('"')).rstrip("\\")

    return ";".join(entry for entry in path.split(";") if plain(entry) != plain(folder))


def including(path: str, folder: str) -> str:
    others = without(path, folder)
    return f"{others};{folder}" if others else folder


if sys.platform == "win32" and __name__ == "__main__":
    import winreg

    edit = {"add": including, "remove": without}[sys.argv[1]]
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, "Environment") as key:
        try:
            old, kind = winreg.QueryValueEx(key, "Path")
        except FileNotFoundError:
            old, kind = "", winreg.REG_EXPAND_SZ
        if new := edit(old, sys.argv[2]):
            winreg.SetValueEx(key, "Path", 0, kind, new)
        elif old:
            winreg.DeleteValue(key, "Path")
