"""Build a disk image that holds Peakshare.app into dist/. Runs on macOS."""

import platform

from freeze import WORK, add_licences, freeze
from project import DIST, VERSION, announce, empty_folder, require, run


def main() -> None:
    require(platform.system() == "Darwin", __doc__)
    freeze()
    contents = empty_folder(WORK / "image")
    application = (WORK / "Peakshare.app").rename(contents / "Peakshare.app")
    add_licences(application / "Contents/Resources/licences", {})
    # The licences broke PyInstaller's seal. This signature is ad hoc: it names no developer.
    run("codesign", "--force", "--deep", "--sign", "-", application)
    run(application / "Contents/MacOS/peakshare", "selftest")
    (contents / "Applications").symlink_to("/Applications")
    image = DIST / f"peakshare-{VERSION}-macos-{platform.machine()}.dmg"
    DIST.mkdir(exist_ok=True)
    run("hdiutil", "create", "-ov", "-volname", "Peakshare", "-srcfolder", contents, image)
    announce(image)


if __name__ == "__main__":
    main()
