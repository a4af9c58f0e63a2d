#include "replay/lifetime/report/pe_symbols.h"

#include <libelf.h>
#include <sys/mman.h>

#include <array>
#include <deque>
#include <map>

#include "replay/lifetime/report/debug_file.h"

namespace vkreel::lifetime {
namespace {

struct [[gnu::packed]] CoffSymbol {
  // If this is 0, the name is in the string table. Otherwise both fields are the name.
  uint32_t first_letters;
  uint32_t name_offset;
  uint32_t value;
  int16_t section;  // From 1.
  uint16_t type;
  uint8_t storage_class;
  uint8_t extra_entries;
};

constexpr uint16_t kCoffFunction = 0x20;

// The result is shorter if the file ends early.
std::string read_part(const File& file, uint64_t offset, uint64_t size) {
  std::string part(std::min(size, file.size() - std::min(offset, file.size())), '\0');
  part.resize(file.read_at(offset, std::as_writable_bytes(std::span(part))));
  return part;
}

class PeFile {
 public:
  PeFile(const File& file, const PeHeaders& headers) : file_(file), headers_(headers) {
    if (headers.symbols_offset != 0) {
      const uint64_t start = headers.symbols_offset + headers.symbol_count * sizeof(CoffSymbol);
      uint32_t size = 0;
      file.read_at(start, std::as_writable_bytes(std::span(&size, 1)));
      strings_ = read_part(file, start, size);
    }
  }

  // The sections' contents, by name.
  std::map<std::string, std::string> sections_starting(std::string_view prefix) const {
    std::map<std::string, std::string> found;
    for (const PeHeaders::Section& section : headers_.sections) {
      const std::string name = section.name.starts_with('/')
                                   ? string_at(std::strtoul(&section.name[1], nullptr, 10))
                                   : section.name;
      // A debug file keeps the headers of sections whose contents it lacks.
      if (name.starts_with(prefix) && section.file_offset != 0) {
        found[name] = read_part(file_, section.file_offset, section.size);
      }
    }
    return found;
  }

  // The functions' names, by address. An empty name marks where a function or a section ends.
  std::map<uint64_t, std::string> functions() const {
    const std::string table =
        read_part(file_, headers_.symbols_offset, headers_.symbol_count * sizeof(CoffSymbol));
    std::map<uint64_t, std::string> found;
    for (ByteReader reader(text_bytes(table)); !reader.empty();) {
      const std::string_view short_name = as_text(reader.rest()).substr(0, 8);
      const auto symbol = reader.get<CoffSymbol>();
      reader.take(symbol.extra_entries * sizeof symbol);
      const auto section = static_cast<size_t>(symbol.section - 1);
      if (symbol.type != kCoffFunction || section >= headers_.sections.size()) {
        continue;
      }
      std::string name = symbol.first_letters == 0
                             ? string_at(symbol.name_offset)
                             : std::string(short_name.substr(0, short_name.find('\0')));
      // 32-bit names are decorated, as in "_WinMain@16".
      if (!headers_.is_64_bit && name.starts_with('_')) {
        name = name.substr(1, name.find('@') - 1);
      }
      const uint64_t start = headers_.preferred_base + headers_.sections[section].address;
      found[start + symbol.value] = std::move(name);
      found.try_emplace(start + headers_.sections[section].size);
    }
    // .pdata says where functions end. Without that, a function whose symbol was stripped would
    // take the name of the one before it.
    const std::string entries = sections_starting(".pdata")[".pdata"];
    for (ByteReader reader(text_bytes(entries));
         headers_.is_64_bit && reader.rest().size() >= sizeof(PeHeaders::Function);) {
      found.try_emplace(headers_.preferred_base + reader.get<PeHeaders::Function>().end);
    }
    return found;
  }

 private:
  std::string string_at(size_t offset) const {
    return offset < strings_.size() ? &strings_[offset] : "";
  }

  const File& file_;
  const PeHeaders& headers_;
  std::string strings_;
};

// Appends to an ELF string table, and returns the offset.
Elf64_Word add_string(std::string& table, const std::string& text) {
  const size_t offset = table.size();
  table.append(text).push_back('\0');
  return static_cast<Elf64_Word>(offset);
}

class ElfWriter {
 public:
  // The file loads one segment, which is all of the module.
  ElfWriter(const File& file, const PeHeaders& module) {
    elf_version(EV_CURRENT);
    elf_.reset(elf_begin(file.descriptor(), ELF_C_WRITE, nullptr));
    header_ = checked(elf64_newehdr(elf_.get()));
    header_->e_ident[EI_DATA] = ELFDATA2LSB;
    header_->e_type = ET_EXEC;
    header_->e_machine = EM_X86_64;
    *checked(elf64_newphdr(elf_.get(), 1)) = {
        PT_LOAD, PF_R | PF_X, 0, module.preferred_base, 0, 0, module.image_size, 1};
  }

  // Returns the section's index.
  Elf64_Half add_section(const std::string& name, Elf64_Word type, std::string contents,
                         Elf64_Word link = 0) {
    Elf_Scn* section = checked(elf_newscn(elf_.get()));
    Elf64_Shdr* header = checked(elf64_getshdr(section));
    header->sh_name = add_string(names_, name);
    header->sh_type = type;
    header->sh_link = link;
    Elf_Data* data = checked(elf_newdata(section));
    data->d_size = contents.size();
    data->d_buf = contents_.emplace_back(std::move(contents)).data();
    data->d_align = 8;
    return static_cast<Elf64_Half>(elf_ndxscn(section));
  }

  void finish() {
    // The table's own name is the empty one that is added last.
    header_->e_shstrndx = add_section("", SHT_STRTAB, names_ + '\0');
    checked(elf_update(elf_.get(), ELF_C_WRITE) >= 0 ? header_ : nullptr);
  }

 private:
  template <typename T>
  static T* checked(T* result) {
    return result != nullptr ? result : throw Error(elf_errmsg(-1));
  }

  std::string names_{'\0'};
  std::deque<std::string> contents_;
  std::unique_ptr<Elf, int (*)(Elf*)> elf_{nullptr, elf_end};
  Elf64_Ehdr* header_ = nullptr;
};

// COFF gives no sizes, so a function reaches to the next.
void add_functions(ElfWriter& elf, const std::map<uint64_t, std::string>& functions) {
  std::string names(1, '\0');
  std::vector<Elf64_Sym> symbols(1);
  for (auto each = functions.begin(); each != functions.end(); ++each) {
    if (const auto next = std::next(each); next != functions.end() && !each->second.empty()) {
      symbols.push_back({add_string(names, each->second), ELF64_ST_INFO(STB_GLOBAL, STT_FUNC), 0,
                         SHN_ABS, each->first, next->first - each->first});
    }
  }
  elf.add_section(".symtab", SHT_SYMTAB, std::string(as_text(std::as_bytes(std::span(symbols)))),
                  elf.add_section(".strtab", SHT_STRTAB, std::move(names)));
}

File convert(const PeFile& source, const PeHeaders& module) {
  File file(memfd_create("symbols", MFD_CLOEXEC), "symbols");
  ElfWriter elf(file, module);
  add_functions(elf, source.functions());
  for (auto& [name, contents] : source.sections_starting(".debug_")) {
    elf.add_section(name, SHT_PROGBITS, std::move(contents));
  }
  elf.finish();
  return file;
}

}  // namespace

std::optional<PeHeaders> read_pe_headers(const File& file) {
  return PeHeaders::parse(text_bytes(read_part(file, 0, PeHeaders::kExtent)));
}

File pe_symbols_as_elf(const File& module, const PeHeaders& headers) {
  const PeFile own(module, headers);
  for (const auto& [name, link] : own.sections_starting(".gnu_debuglink")) {
    // A file's name, and its checksum at the end.
    ByteReader reader(text_bytes(link));
    reader.take(link.size() - sizeof(uint32_t));
    const std::optional<File> debug =
        find_linked_debug_file(module.path(), link.c_str(), reader.get<uint32_t>());
    if (const auto debug_headers = debug ? read_pe_headers(*debug) : std::nullopt) {
      return convert(PeFile(*debug, *debug_headers), headers);
    }
  }
  return convert(own, headers);
}

}  // namespace vkreel::lifetime
