"""Turning object code into a function that can be called.

LLVM can do it anywhere, but costs a small run half of its memory. On Linux for x86-64 the compiler
leaves only absolute addresses to fill in, so there we place the code ourselves.
"""

import ctypes
import mmap
import os
import struct
import threading
from typing import Any, NamedTuple

ENTRY = "sls_kernel"

_ELF_X86_64 = (b"\x7fELF\x02\x01", b"\x3e\x00")  # at the offsets 0 and 18
_SYMBOLS, _RELOCATIONS = 2, 4  # kinds of section
_CODE_OR_DATA = 1
_WRITABLE, _ALLOCATED = 1, 2  # flags of a section
_ABSOLUTE = 1  # R_X86_64_64
_UNDEFINED = 0

_kept: list[Any] = []  # the memory of the code, for the life of the process
_lock = threading.Lock()  # so that a fork never inherits one of LLVM's locks
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    target: int  # of relocations: the section that they change
    alignment: int
    entry_size: int


class _UnusualObjectError(Exception):
    pass


def link(code: bytes) -> int:
    """Return the address of the entry point."""
    with _lock:
        try:
            return _place(code)
        except _UnusualObjectError:
            return _link_with_llvm(code)


def _place(code: bytes) -> int:
    if (code[:6], code[18:20]) != _ELF_X86_64:
        raise _UnusualObjectError
    table, count = struct.unpack_from("<Q12xH", code, 40)
    sections = [
        _Section(*struct.unpack_from("<IIQQQQIIQQ", code, table + 64 * n)) for n in range(count)
    ]

    def content(section: _Section) -> bytes:
        return code[section.offset : section.offset + section.size]

    image, offsets = bytearray(), {}
    for number, section in enumerate(sections):
        if section.flags & _WRITABLE and section.size:
            raise _UnusualObjectError
        if section.flags & _ALLOCATED and section.kind == _CODE_OR_DATA:
            image += bytes(-len(image) % max(section.alignment, 1))
            offsets[number] = len(image)
            image += content(section)
    memory = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE)
    base, process = ctypes.addressof(ctypes.c_char.from_buffer(memory)), ctypes.CDLL(None)

    symbols = next(section for section in sections if section.kind == _SYMBOLS)
    names, addresses = content(sections[symbols.link]), []
    for start, home, value in struct.iter_unpack("<I2xHQ8x", content(symbols)):
        name = names[start : names.index(0, start)].decode()
        if home == _UNDEFINED and name:  # of the C library
            addresses.append(ctypes.cast(process[name], ctypes.c_void_p).value or 0)
        else:
            addresses.append(base + offsets.get(home, 0) + value)
        if name == ENTRY:
            entry = addresses[-1]
    for section in sections:
        if section.kind == _RELOCATIONS and section.target in offsets:
            for place, kind, symbol, addend in struct.iter_unpack("<QIIq", content(section)):
                if kind != _ABSOLUTE:
                    raise _UnusualObjectError
                at = offsets[section.target] + place
                struct.pack_into("<Q", image, at, addresses[symbol] + addend)
    memory[:] = image
    runnable = mmap.PROT_READ | mmap.PROT_EXEC
    if process.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(image)), runnable):
        raise _UnusualObjectError
    _kept.append(memory)
    return entry


def _link_with_llvm(code: bytes) -> int:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _kept.append(engine)
    return int(engine.get_function_address(ENTRY))
