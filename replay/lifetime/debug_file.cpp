#include "replay/lifetime/debug_file.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "trace_format/support/file.h"

namespace vkreel::lifetime {
namespace {

// Another build's debug file would name the wrong functions.
bool is_debug_file_of(Dwfl_Module* module, const File& file, GElf_Word link_crc) {
  const std::unique_ptr<Elf, int (*)(Elf*)> elf(
      elf_begin(file.descriptor(), ELF_C_READ_MMAP, nullptr), elf_end);
  if (!elf) {
    return false;
  }
  const unsigned char* wanted = nullptr;
  GElf_Addr where = 0;
  if (const int size = dwfl_module_build_id(module, &wanted, &where); size > 0) {
    const void* id = nullptr;
    return dwelf_elf_gnu_build_id(elf.get(), &id) == size &&
           std::memcmp(id, wanted, static_cast<size_t>(size)) == 0;
  }
  size_t size = 0;
  const auto* contents = reinterpret_cast<const Bytef*>(elf_rawfile(elf.get(), &size));
  return contents != nullptr && crc32_z(0, contents, size) == link_crc;
}

std::vector<std::filesystem::path> debug_file_places(const std::filesystem::path& module,
                                                     const char* link) {
  std::vector<std::filesystem::path> places;
  std::error_code ignored;
  // If the module's path is a symbolic link, the file may lie beside its target.
  for (const auto& path : {module, std::filesystem::canonical(module, ignored)}) {
    const std::filesystem::path directory = path.parent_path();
    const std::string own_name = path.filename();
    for (const auto& place :
         {directory, directory / ".debug", "/usr/lib/debug" / directory.relative_path(),
          std::filesystem::path("/usr/lib/debug")}) {
      places.push_back(place / (link != nullptr ? link : own_name + ".debug"));
      places.push_back(place / own_name);
    }
  }
  return places;
}

}  // namespace

// libdwfl also calls this for the file that dwz shares among modules. If its build id does not lead
// to that one, libdw follows the path in .gnu_debugaltlink by itself.
int find_debug_file(Dwfl_Module* module, void** user_data, const char* module_name, Dwarf_Addr base,
                    const char* path, const char* link, GElf_Word link_crc, char** found_path) {
  const int by_id = dwfl_build_id_find_debuginfo(module, user_data, module_name, base, path, link,
                                                 link_crc, found_path);
  const bool wants_shared_file = link != nullptr && link_crc == 0;
  if (by_id >= 0 || path == nullptr || wants_shared_file) {
    return by_id;
  }
  for (const std::filesystem::path& place : debug_file_places(path, link)) {
    if (std::error_code ignored; !std::filesystem::is_regular_file(place, ignored) ||
                                 std::filesystem::equivalent(place, path, ignored)) {
      continue;
    }
    File file(open(place.c_str(), O_RDONLY | O_CLOEXEC), place);
    if (is_debug_file_of(module, file, link_crc)) {
      const int descriptor = file.descriptor();
      file.forget();
      *found_path = strdup(place.c_str());
      return descriptor;
    }
  }
  return -1;
}

}  // namespace vkreel::lifetime
