# Builds and checks the downloads for all three systems. A tag also gets a draft release.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The oldest system that is built on sets the oldest that the result runs on.
          - system: linux
            runner: ubuntu-22.04
            command: bash .ci/run && python3 packaging/build_linux.py
          - system: windows
            runner: ubuntu-22.04
            command: |
              curl --fail --location --output "$RUNNER_TEMP/python.zip" \
                https://www.python.org/ftp/python/3.11.9/python-3.11.9-embed-amd64.zip
              python3 packaging/bootstrap.py test-oldest
              python3 packaging/build_windows.py "$RUNNER_TEMP/python.zip"
          - system: macos
            runner: macos-latest
            command: python3 packaging/build_macos.py
    name: Build for ${{ matrix.system }}
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: ${{ matrix.command }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: dist/*
          if-no-files-found: error

  check-windows:
    needs: build
    runs-on: windows-latest
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: windows
      - name: Install, check and uninstall
        shell: pwsh
        run: |
          $folder = "$env:LOCALAPPDATA\Programs\Peakshare"
          Start-Process (Get-Item peakshare-*.exe) /S -Wait
          & "$folder\bin\peakshare.exe" selftest
          if ($LASTEXITCODE) { exit 1 }
          Start-Process "$folder\uninstall.exe" /S -Wait
          if (Test-Path $folder) { throw "The uninstaller left files behind." }

  draft:
    if: github.ref_type == 'tag'
    needs: check-windows
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Check that the tag is the version
        run: ls "peakshare-${GITHUB_REF_NAME#v}"-linux-*.deb
      - run: |
          sha256sum peakshare-* > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --title "Peakshare ${GITHUB_REF_NAME#v}" \
            --notes "" peakshare-* SHA256SUMS
        env:
          GH_REPO: ${{ github.repository }}
          GH_TOKEN: ${{ github.token }}
