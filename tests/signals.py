"""Asking another process to stop, in the ways that this system has."""

import signal
import sys

import psutil

#: What each way is on POSIX, and the console event that stands for it on Windows.
WAYS = {
    "Ctrl-C": ("SIGINT", 0),
    "terminate": ("SIGTERM", 1),  # Ctrl-Break; Windows has no SIGTERM that a program can hear
    "close": ("SIGHUP", 2),  # the terminal, or the console's window
}
_MAY_START_THREADS = 0x043A  # the rights to a process that CreateRemoteThread asks for


def ask_to_stop(process, way="terminate"):
    name, event = WAYS[way]
    if sys.platform == "win32":
        _send_console_event(python_of(process.pid).pid, event)
    else:
        process.send_signal(signal.Signals[name])


def python_of(pid):
    """The process that runs the code. In a Windows venv, python.exe only starts that one."""
    process = psutil.Process(pid)
    if sys.platform == "win32" and sys.prefix != sys.base_prefix:
        return next(child for child in process.children() if child.name() == "python.exe")
    return process


def _send_console_event(pid, event):
    """Do what the console does: start CtrlRoutine in the process. It needs no console."""
    import ctypes
    from ctypes import wintypes

    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.OpenProcess.restype = kernel.CreateRemoteThread.restype = wintypes.HANDLE
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, wintypes.LPVOID)
    process = wintypes.HANDLE(kernel.OpenProcess(_MAY_START_THREADS, False, pid))
    no_size = ctypes.c_size_t(0)
    argument = wintypes.LPVOID(event)
    thread = kernel.CreateRemoteThread(process, None, no_size, routine, argument, 0, None)
    assert thread, ctypes.WinError(ctypes.get_last_error())
    kernel.CloseHandle(wintypes.HANDLE(thread))
    kernel.CloseHandle(process)
