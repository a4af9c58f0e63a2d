// MinGW leaves DWARF and a table of symbols in Windows programs and DLLs, but libdw reads only ELF.
#pragma once

#include <optional>

#include "base/file.h"
#include "base/pe_headers.h"

namespace vkreel::lifetime {

// None if the file is not a Windows program or DLL.
std::optional<PeHeaders> read_pe_headers(const File& file);

// Returns an ELF file in memory, with the functions and debug information of the module, or of its
// separate debug file. Its addresses start at the module's preferred base. Throws Error.
File pe_symbols_as_elf(const File& module, const PeHeaders& headers);

}  // namespace vkreel::lifetime
