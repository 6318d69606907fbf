"""Makes a chosen write fail, from underneath SQLite, by wrapping its default VFS in this process."""

import _sqlite3
import ctypes
import os
import signal
import sqlite3
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_int64, c_void_p
from pathlib import Path

_Open = CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_int, c_void_p)
_Delete = CFUNCTYPE(c_int, c_void_p, c_char_p, c_int)
# Each method's prototype, its place among the words of sqlite3_io_methods, and the error it is to give.
_METHODS = {
    "write": (CFUNCTYPE(c_int, c_void_p, c_void_p, c_int, c_int64), 3, sqlite3.SQLITE_FULL),
    "truncate": (CFUNCTYPE(c_int, c_void_p, c_int64), 4, sqlite3.SQLITE_IOERR_TRUNCATE),
    "sync": (CFUNCTYPE(c_int, c_void_p, c_int), 5, sqlite3.SQLITE_IOERR_FSYNC),
}
_Methods = c_void_p * 19

HARMS = ("once", "for good", "kill")


class _Vfs(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("iVersion", "szOsFile", "mxPathname")),
        *((name, c_void_p) for name in ("pNext", "zName", "pAppData", "xOpen", "xDelete")),
    )


def _library():
    return ctypes.CDLL(getattr(_sqlite3, "__file__", None))


def can_fail_writes():
    return hasattr(_library(), "sqlite3_vfs_find")


def writes_of(machine, command):
    """What the command does to SQLite's files when nothing fails, in order, such as "sync ledger.db"."""
    log = machine.folder / "writes.log"
    machine.run(command, prepare=Disk(log=log))
    return log.read_text().splitlines()


class Disk:
    """Call it in the process to be harmed. It counts writes, syncs, truncations and deletions from 0.

    At number `at` comes the harm: "once" fails that one, "for good" fails all from there on, and "kill"
    is SIGKILL. With `log`, each is listed in that file instead.
    """

    def __init__(self, harm="", at=-1, log=None):
        self._harm, self._at, self._log = harm, at, log
        self._count = 0
        self._names, self._tables, self._callbacks = {}, {}, []

    def __call__(self):
        find = _library().sqlite3_vfs_find
        find.restype = POINTER(_Vfs)
        vfs = find(None).contents
        self._real_open, self._real_delete = _Open(vfs.xOpen), _Delete(vfs.xDelete)
        vfs.xOpen, vfs.xDelete = self._address(_Open(self._open)), self._address(_Delete(self._delete))

    def _address(self, callback):
        self._callbacks.append(callback)
        return ctypes.cast(callback, c_void_p).value

    def _fails(self, what, name):
        number, self._count = self._count, self._count + 1
        if self._log:
            with open(self._log, "a") as log:
                print(what, Path(os.fsdecode(name)).name, file=log)
        if number == self._at and self._harm == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        return number == self._at or (self._harm == "for good" and number > self._at)

    def _delete(self, vfs, name, sync):
        failing = self._fails("delete", name)
        return sqlite3.SQLITE_IOERR_DELETE if failing else self._real_delete(vfs, name, sync)

    def _open(self, vfs, name, file, flags, out_flags):
        result = self._real_open(vfs, name, file, flags, out_flags)
        methods = c_void_p.from_address(file)
        if result == sqlite3.SQLITE_OK and methods.value:
            self._names[file] = ctypes.string_at(name) if name else b"temporary"
            if methods.value not in self._tables:
                self._tables[methods.value] = self._wrapped(methods.value)
            methods.value = ctypes.addressof(self._tables[methods.value])
        return result

    def _wrapped(self, address):
        table = _Methods.from_buffer_copy(_Methods.from_address(address))
        for what, (prototype, place, error) in _METHODS.items():
            table[place] = self._address(prototype(self._method(what, prototype(table[place]), error)))
        return table

    def _method(self, what, real, error):
        return lambda file, *rest: error if self._fails(what, self._names[file]) else real(file, *rest)
