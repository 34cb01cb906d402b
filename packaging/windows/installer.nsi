; The per-user installer. build_windows.py defines the names in capitals that are not set here.
Target amd64-unicode
SetCompressor /SOLID ${COMPRESSOR}
RequestExecutionLevel user
ManifestDPIAware true

!include LogicLib.nsh
!include MUI2.nsh
!include WinMessages.nsh

!define REGISTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Peakshare"
!define SHORTCUT "$SMPROGRAMS\Peakshare.lnk"
!define PYTHONW "$INSTDIR\runtime\pythonw.exe"

Name "Peakshare"
BrandingText "Peakshare ${VERSION}"
OutFile "${INSTALLER}"
InstallDir "$LOCALAPPDATA\Programs\Peakshare"
InstallDirRegKey HKCU "${REGISTRY}" InstallLocation

!define MUI_ICON "${TREE}\peakshare.ico"
!define MUI_UNICON "${TREE}\peakshare.ico"
!define MUI_FINISHPAGE_RUN "${PYTHONW}"
!define MUI_FINISHPAGE_RUN_PARAMETERS "-m peakshare.ui"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "Peakshare will be removed. Your scenarios are kept."
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Windows refuses to open a loaded library for writing.
!macro RequireClosed folder
    ${DoWhile} ${FileExists} "${folder}\runtime\${PYTHON}.dll"
        ClearErrors
        FileOpen $1 "${folder}\runtime\${PYTHON}.dll" a
        ${IfNot} ${Errors}
            FileClose $1
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL "Close Peakshare first." /SD IDCANCEL IDCANCEL`
            Abort
        ${EndIf}
    ${Loop}
!macroend

!macro EditPath action
    ExecWait '"${PYTHONW}" "$INSTDIR\runtime\user_path.py" ${action} "$INSTDIR\bin"'
    SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=1000
!macroend

; Only the earlier version's own uninstaller knows which files it had.
Section "Remove the earlier version"
    ReadRegStr $0 HKCU "${REGISTRY}" InstallLocation
    ${If} $0 != ""
    ${AndIf} ${FileExists} "$0\uninstall.exe"
        !insertmacro RequireClosed $0
        ExecWait '"$0\uninstall.exe" /S _?=$0'
        Delete "$0\uninstall.exe"
        RMDir $0
    ${EndIf}
SectionEnd

Section "Install"
    SetOutPath $INSTDIR
    File /r "${TREE}\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    SetOutPath $PROFILE ; the shortcut's working folder
    CreateShortcut "${SHORTCUT}" "${PYTHONW}" "-m peakshare.ui" "$INSTDIR\peakshare.ico"
    !insertmacro EditPath add

    WriteRegStr HKCU "${REGISTRY}" DisplayName "Peakshare"
    WriteRegStr HKCU "${REGISTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${REGISTRY}" DisplayIcon "$INSTDIR\peakshare.ico"
    WriteRegStr HKCU "${REGISTRY}" Publisher "${AUTHORS}"
    WriteRegStr HKCU "${REGISTRY}" InstallLocation $INSTDIR
    WriteRegStr HKCU "${REGISTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKCU "${REGISTRY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKCU "${REGISTRY}" EstimatedSize ${SIZE_KB}
    WriteRegDWORD HKCU "${REGISTRY}" NoModify 1
    WriteRegDWORD HKCU "${REGISTRY}" NoRepair 1
SectionEnd

Section "Uninstall"
    !insertmacro RequireClosed $INSTDIR
    !insertmacro EditPath remove
    Delete "${SHORTCUT}"
    ; File by file, so that anything a user saved here stays.
    !include "${REMOVALS}"
    Delete "$INSTDIR\uninstall.exe"
    RMDir $INSTDIR
    DeleteRegKey HKCU "${REGISTRY}"
SectionEnd
