#!/usr/bin/env python3
"""without_network.py COMMAND...: runs the command so that it can open no network socket.

A network namespace takes a privilege that containers and some systems withhold. This takes none: a
seccomp filter leaves the command, and all that it starts, only Unix and netlink sockets.
"""

import ctypes
import errno
import os
import signal
import socket
import struct
import sys

# From linux/filter.h, seccomp.h, audit.h and prctl.h, and the system calls of x86-64.
LOAD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06
NUMBER, ARCHITECTURE, FIRST_ARGUMENT = 0, 4, 16
ALLOW, FAIL, KILL = 0x7FFF0000, 0x00050000, 0x80000000
X86_64 = 0xC000003E
SOCKET, IO_URING_SETUP = 41, 425
SET_SECCOMP, MODE_FILTER, SET_NO_NEW_PRIVS = 22, 2, 38


def instruction(code: int, value: int, skip_if_true: int = 0, skip_if_false: int = 0) -> bytes:
    return struct.pack("HBBI", code, skip_if_true, skip_if_false, value)


def return_if(value: int, action: int) -> bytes:
    return instruction(JUMP_IF_EQUAL, value, skip_if_false=1) + instruction(RETURN, action)


def return_unless(value: int, action: int) -> bytes:
    return instruction(JUMP_IF_EQUAL, value, skip_if_true=1) + instruction(RETURN, action)


def forbid_network() -> None:
    code = (
        instruction(LOAD, ARCHITECTURE)
        + return_unless(X86_64, KILL)
        + instruction(LOAD, NUMBER)
        # io_uring can open sockets too.
        + return_if(IO_URING_SETUP, FAIL | errno.ENOSYS)
        + return_unless(SOCKET, ALLOW)
        + instruction(LOAD, FIRST_ARGUMENT)
        + return_if(socket.AF_UNIX, ALLOW)
        + return_if(socket.AF_NETLINK, ALLOW)
        + instruction(RETURN, FAIL | errno.EAFNOSUPPORT)
    )
    buffer = ctypes.create_string_buffer(code)
    program = ctypes.create_string_buffer(
        struct.pack("HP", len(code) // 8, ctypes.addressof(buffer))
    )
    prctl = ctypes.CDLL(None, use_errno=True).prctl
    prctl.argtypes = [ctypes.c_int, *[ctypes.c_ulong] * 4]
    if prctl(SET_NO_NEW_PRIVS, 1, 0, 0, 0) or prctl(
        SET_SECCOMP, MODE_FILTER, ctypes.addressof(program), 0, 0
    ):
        sys.exit(f"cannot take the network away: {os.strerror(ctypes.get_errno())}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    forbid_network()
    # Python ignores these signals, and the command would inherit that.
    for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored, signal.SIG_DFL)
    os.execvp(sys.argv[1], sys.argv[1:])
