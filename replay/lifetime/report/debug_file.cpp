#include "replay/lifetime/report/debug_file.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <memory>

namespace vkreel::lifetime {
namespace {

using ElfHandle = std::unique_ptr<Elf, int (*)(Elf*)>;

// libelf maps a file of any kind.
ElfHandle map_file(const File& file) {
  elf_version(EV_CURRENT);
  return {elf_begin(file.descriptor(), ELF_C_READ_MMAP, nullptr), elf_end};
}

bool has_checksum(const File& file, GElf_Word link_crc) {
  const ElfHandle elf = map_file(file);
  size_t size = 0;
  const auto* contents = reinterpret_cast<const Bytef*>(elf_rawfile(elf.get(), &size));
  return contents != nullptr && crc32_z(0, contents, size) == link_crc;
}

// Another build's debug file would name the wrong functions.
bool is_debug_file_of(Dwfl_Module* module, const File& file, GElf_Word link_crc) {
  const std::span<const uint8_t> wanted = build_id_of(module);
  if (wanted.empty()) {
    return has_checksum(file, link_crc);
  }
  const ElfHandle elf = map_file(file);
  const void* id = nullptr;
  return elf && dwelf_elf_gnu_build_id(elf.get(), &id) == std::ssize(wanted) &&
         std::memcmp(id, wanted.data(), wanted.size()) == 0;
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

std::optional<File> search_places(const std::filesystem::path& module, const char* link,
                                  const std::function<bool(const File&)>& is_right) {
  for (const std::filesystem::path& place : debug_file_places(module, link)) {
    if (std::error_code ignored; !std::filesystem::is_regular_file(place, ignored) ||
                                 std::filesystem::equivalent(place, module, ignored)) {
      continue;
    }
    if (File file(open(place.c_str(), O_RDONLY | O_CLOEXEC), place); is_right(file)) {
      return file;
    }
  }
  return std::nullopt;
}

}  // namespace

std::span<const uint8_t> build_id_of(Dwfl_Module* module) {
  const unsigned char* id = nullptr;
  GElf_Addr where = 0;
  const int size = dwfl_module_build_id(module, &id, &where);
  return {id, static_cast<size_t>(std::max(size, 0))};
}

// libdwfl also calls this for the file that dwz shares among modules. If the search by build id
// does not find that file, libdw follows the path in .gnu_debugaltlink by itself.
int find_debug_file(Dwfl_Module* module, void** user_data, const char* module_name, Dwarf_Addr base,
                    const char* path, const char* link, GElf_Word link_crc, char** found_path) {
  const int by_id = dwfl_build_id_find_debuginfo(module, user_data, module_name, base, path, link,
                                                 link_crc, found_path);
  const bool wants_shared_file = link != nullptr && link_crc == 0;
  if (by_id >= 0 || path == nullptr || wants_shared_file) {
    return by_id;
  }
  std::optional<File> file = search_places(
      path, link, [&](const File& each) { return is_debug_file_of(module, each, link_crc); });
  if (!file) {
    return -1;
  }
  *found_path = strdup(file->path().c_str());
  const int descriptor = file->descriptor();
  file->forget();
  return descriptor;
}

std::optional<File> find_linked_debug_file(const std::filesystem::path& module, const char* link,
                                           GElf_Word link_crc) {
  return search_places(module, link,
                       [&](const File& each) { return has_checksum(each, link_crc); });
}

}  // namespace vkreel::lifetime
