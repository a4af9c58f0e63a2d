#include "replay/lifetime/report/symbols.h"

#include <cxxabi.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <fcntl.h>

#include "base/text.h"
#include "replay/lifetime/report/debug_file.h"
#include "replay/lifetime/report/pe_symbols.h"

namespace vkreel::lifetime {
namespace {

constexpr std::array kSystemModules{"libvulkan.so", "libc.so",      "libpthread.so", "libstdc++.so",
                                    "libc++.so",    "winevulkan.",  "win32u.",       "ntdll.",
                                    "kernel32.dll", "vulkan-1.dll", "ucrtbase.dll",  "msvcrt.dll"};

constinit std::atomic<uint32_t> unwatched_lookups = 0;
constinit std::atomic<uint32_t>* lookup_counter = &unwatched_lookups;

struct CountedLookup {
  CountedLookup() { ++*lookup_counter; }
  CountedLookup(const CountedLookup&) = delete;
  CountedLookup& operator=(const CountedLookup&) = delete;
  ~CountedLookup() { --*lookup_counter; }
};

template <typename T>
using Malloced = std::unique_ptr<T, decltype([](T* pointer) { std::free(pointer); })>;

std::string base_name(std::string_view path) {
  return std::string(path.substr(path.rfind('/') + 1));
}

std::string readable(const char* symbol) {
  if (symbol == nullptr) {
    return {};
  }
  const Malloced<char> demangled(std::string_view(symbol).starts_with("_Z")
                                     ? abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr)
                                     : nullptr);
  return short_function_name(demangled ? demangled.get() : symbol);
}

bool is_system_module(const fb::Module* module) {
  const std::string name = module != nullptr ? base_name(trace::view(module->path())) : "";
  return std::ranges::any_of(kSystemModules,
                             [&](const char* prefix) { return name.starts_with(prefix); });
}

// A deletion queue or a smart pointer puts several inlined frames of the C++ library between two
// of the program's.
bool is_cpp_library_frame(const Symbol& symbol) {
  return symbol.file.empty() ? symbol.function.starts_with("std::")
                             : symbol.file.find("/include/c++/") != std::string::npos;
}

std::string name_of(Dwarf_Die& function) {
  Dwarf_Attribute attribute;
  const char* linkage =
      dwarf_formstring(dwarf_attr_integrate(&function, DW_AT_linkage_name, &attribute));
  return readable(linkage != nullptr ? linkage : dwarf_diename(&function));
}

void move_to_call_site(Symbol& symbol, Dwarf_Die& unit, Dwarf_Die& inlined) {
  Dwarf_Attribute attribute;
  Dwarf_Word file = 0;
  Dwarf_Word line = 0;
  Dwarf_Files* files = nullptr;
  dwarf_formudata(dwarf_attr(&inlined, DW_AT_call_file, &attribute), &file);
  dwarf_formudata(dwarf_attr(&inlined, DW_AT_call_line, &attribute), &line);
  const char* path = dwarf_getsrcfiles(&unit, &files, nullptr) == 0
                         ? dwarf_filesrc(files, file, nullptr, nullptr)
                         : nullptr;
  symbol.file = path != nullptr ? path : "";
  symbol.line = static_cast<int>(line);
}

// dwfl_module_addrdie needs .debug_aranges, which clang does not write.
Dwarf_Die* unit_of(Dwfl_Module* module, Dwarf_Addr address, Dwarf_Addr& bias) {
  Dwarf_Die* unit = dwfl_module_addrdie(module, address, &bias);
  if (unit != nullptr && dwarf_haspc(unit, address - bias) > 0) {
    return unit;
  }
  for (unit = dwfl_module_nextcu(module, nullptr, &bias);
       unit != nullptr && dwarf_haspc(unit, address - bias) <= 0;) {
    unit = dwfl_module_nextcu(module, unit, &bias);
  }
  return unit;
}

std::vector<Symbol> with_source(Dwfl_Module* module, Dwarf_Addr address, Symbol symbol) {
  symbol.function = readable(dwfl_module_addrname(module, address));
  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = unit_of(module, address, bias);
  Dwarf_Line* line = unit != nullptr ? dwarf_getsrc_die(unit, address - bias) : nullptr;
  const char* file = line != nullptr ? dwarf_linesrc(line, nullptr, nullptr) : nullptr;
  if (file == nullptr) {
    return {symbol};
  }
  symbol.file = file;
  Dwarf_Attribute attribute;
  const char* directory = dwarf_formstring(dwarf_attr(unit, DW_AT_comp_dir, &attribute));
  symbol.directory = directory != nullptr ? directory : "";
  dwarf_lineno(line, &symbol.line);

  Dwarf_Die* found = nullptr;
  const int lexical_count = dwarf_getscopes(unit, address - bias, &found);
  const Malloced<Dwarf_Die> lexical(std::exchange(found, nullptr));
  const int count = lexical_count > 0 ? dwarf_getscopes_die(lexical.get(), &found) : 0;
  const Malloced<Dwarf_Die> scopes(found);
  std::vector<Symbol> symbols;
  for (Dwarf_Die& scope : std::span(scopes.get(), static_cast<size_t>(std::max(count, 0)))) {
    if (dwarf_tag(&scope) == DW_TAG_inlined_subroutine) {
      symbols.emplace_back(symbol).function = name_of(scope);
      move_to_call_site(symbol, *unit, scope);
    }
  }
  symbols.push_back(symbol);
  return symbols;
}

Dwfl_Module* report(Dwfl& session, const std::string& path, File elf) {
  Dwfl_Module* module = dwfl_report_elf(&session, "", path.c_str(), elf.descriptor(), 0, true);
  if (module != nullptr) {
    elf.forget();
    dwfl_report_end(&session, nullptr, nullptr);
  }
  return module;
}

}  // namespace

void count_symbol_lookups_in(std::atomic<uint32_t>& running) { lookup_counter = &running; }

std::string Symbol::text() const {
  const std::string place = !file.empty()    ? base_name(file) + ":" + std::to_string(line)
                            : module.empty() ? hex(offset)
                                             : base_name(module) + "+" + hex(offset);
  return function.empty() ? place : function + " (" + place + ")";
}

const std::vector<Symbol>& Symbols::stack(StackId id) {
  const auto [entry, is_new] = stacks_.try_emplace(id);
  std::vector<Symbol>& symbols = entry->second;
  if (const fb::Stack* stack = is_new ? trace::find(facts_.stacks, id) : nullptr) {
    for (const fb::CodeAddress& frame : trace::view(stack->frames())) {
      // Tested first, since resolving a frame of libc would load its large debug file.
      if (!is_system_module(trace::find(facts_.modules, frame.module_id()))) {
        std::ranges::remove_copy_if(resolve(frame, true), std::back_inserter(symbols),
                                    is_cpp_library_frame);
      }
    }
  }
  return symbols;
}

Symbol Symbols::function(const fb::CodeAddress& address) { return resolve(address, false).back(); }

std::vector<Symbol> Symbols::resolve(const fb::CodeAddress& address, bool is_return) {
  Symbol symbol;
  symbol.offset = address.address();
  const fb::Module* module = trace::find(facts_.modules, address.module_id());
  if (module == nullptr) {
    return {symbol};
  }
  symbol.module = trace::view(module->path());
  symbol.offset -= module->load_bias();
  const CountedLookup counted;
  auto known = modules_.find(module->id());
  if (known == modules_.end()) {
    known = modules_.emplace(module->id(), open(*module)).first;
  }
  const OpenModule& opened = known->second;
  // A return address may already belong to the next line.
  const uint64_t place = opened.base + symbol.offset - (is_return ? 1 : 0);
  return opened.module != nullptr ? with_source(opened.module, place, symbol) : std::vector{symbol};
}

Symbols::OpenModule Symbols::open(const fb::Module& module) {
  // libdw's own callbacks would ask the servers in DEBUGINFOD_URLS. find_elf is never needed, since
  // the module's file is opened here.
  static constexpr Dwfl_Callbacks kCallbacks{[](auto...) { return -1; }, find_debug_file,
                                             dwfl_offline_section_address, nullptr};
  OpenModule opened{{dwfl_begin(&kCallbacks), dwfl_end}};
  const std::string path(trace::view(module.path()));
  if (std::error_code error; !opened.session || !std::filesystem::is_regular_file(path, error)) {
    return opened;
  }
  // Another build's symbols would name the wrong functions.
  const auto is_same_build = [&](std::span<const uint8_t> id) {
    return std::ranges::equal(std::as_bytes(id), trace::view(module.build_id()));
  };
  try {
    File file = File::open(path, O_RDONLY);
    const std::optional<PeHeaders> pe = read_pe_headers(file);
    if (!pe) {
      Dwfl_Module* found = report(*opened.session, path, std::move(file));
      opened.module = found != nullptr && is_same_build(build_id_of(found)) ? found : nullptr;
    } else if (is_same_build(pe->build_id)) {
      opened.module = report(*opened.session, path, pe_symbols_as_elf(file, *pe));
      opened.base = pe->preferred_base;
    }
  } catch (const Error&) {
    return opened;  // Frames in an unreadable file are shown as module and offset.
  }
  return opened;
}

}  // namespace vkreel::lifetime
