// Finds a module's separate debug file on this machine, where gdb would look for it.
#pragma once

#include <elfutils/libdwfl.h>

#include <optional>

#include "base/file.h"

namespace vkreel::lifetime {

// Empty if the module has none.
std::span<const uint8_t> build_id_of(Dwfl_Module* module);

// A find_debuginfo callback of libdwfl. It tries the build id below /usr/lib/debug, and then the
// name in .gnu_debuglink. Returns a descriptor, or -1.
int find_debug_file(Dwfl_Module* module, void** user_data, const char* module_name, Dwarf_Addr base,
                    const char* path, const char* link, GElf_Word link_crc, char** found_path);

// The same search, for a module that libdwfl cannot read.
std::optional<File> find_linked_debug_file(const std::filesystem::path& module, const char* link,
                                           GElf_Word link_crc);

}  // namespace vkreel::lifetime
