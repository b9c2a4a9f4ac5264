"""File operations on Windows that Python's own calls cannot do. On other systems these do nothing."""

import sys
from pathlib import Path

if sys.platform == "win32":
    import _winapi
    import ctypes
    from ctypes import wintypes

    _ERROR_SHARING_VIOLATION = 32
    _DACL_SECURITY_INFORMATION = 4
    _LARGEST_DESCRIPTOR = 1 << 17
    _OWNER_ONLY = "D:P(A;;FA;;;OW)"
    _security = ctypes.WinDLL("advapi32", use_last_error=True)

    def is_held_open(path: Path) -> bool:
        """Return whether any program has the file open, in which case Windows refuses to open it unshared."""
        try:
            handle = _winapi.CreateFile(str(path), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0)
        except OSError as error:
            return error.winerror == _ERROR_SHARING_VIOLATION
        _winapi.CloseHandle(handle)
        return False

    def copy_access_list(source: Path, target: Path) -> None:
        """Give `target` the permissions of `source`. Where the drive cannot, `target` keeps its folder's."""
        descriptor, needed = ctypes.create_string_buffer(_LARGEST_DESCRIPTOR), wintypes.DWORD()
        if _security.GetFileSecurityW(
            str(source), _DACL_SECURITY_INFORMATION, descriptor, len(descriptor), ctypes.byref(needed)
        ):
            _security.SetFileSecurityW(str(target), _DACL_SECURITY_INFORMATION, descriptor)

    def keep_to_owner(path: Path) -> None:
        """Let only the file's owner open it."""
        descriptor = wintypes.LPVOID()
        convert = _security.ConvertStringSecurityDescriptorToSecurityDescriptorW
        if not convert(_OWNER_ONLY, 1, ctypes.byref(descriptor), None):
            raise ctypes.WinError(ctypes.get_last_error())
        try:
            if not _security.SetFileSecurityW(str(path), _DACL_SECURITY_INFORMATION, descriptor):
                raise ctypes.WinError(ctypes.get_last_error())
        finally:
            ctypes.WinDLL("kernel32").LocalFree(descriptor)

else:

    def is_held_open(path: Path) -> bool:
        return False

    def copy_access_list(source: Path, target: Path) -> None:
        pass

    def keep_to_owner(path: Path) -> None:
        pass
