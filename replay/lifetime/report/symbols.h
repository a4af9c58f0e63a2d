// Turns recorded code addresses into functions and lines, from the modules' files as they are now.
// It reads only files of this machine.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "trace_format/container/trace.h"

struct Dwfl;
struct Dwfl_Module;

namespace vkreel::lifetime {

struct Symbol {
  std::string module;
  uint64_t offset = 0;  // In the module's file, or the plain address if there is no module.
  std::string function;
  std::string file;
  std::string directory;  // The compiler's, to which the file may be relative.
  int line = 0;

  // As much as is known: "draw (game.cpp:12)", "draw (game+0x1f2)" or "game+0x1f2".
  std::string text() const;
};

// A demangled name without its return type, template arguments and parameters, which can run to
// hundreds of characters: "void Pool<Image>::free<int>(int) const" gives "Pool::free".
std::string short_function_name(std::string_view demangled);

// One lookup in a large module can take minutes, with no sign of progress. After this call,
// `running` counts the lookups in progress, so that a watchdog can tell them from a hang.
void count_symbol_lookups_in(std::atomic<uint32_t>& running);

class Symbols {
 public:
  explicit Symbols(const trace::Facts& facts) : facts_(facts) {}

  // Innermost first, with inlined functions, and without the frames of the Vulkan loader, of Wine
  // and of the C and C++ libraries.
  const std::vector<Symbol>& stack(StackId id);
  Symbol function(const fb::CodeAddress& address);

 private:
  struct OpenModule {
    std::unique_ptr<Dwfl, void (*)(Dwfl*)> session;
    Dwfl_Module* module = nullptr;  // Null if the file is gone or has been rebuilt.
    uint64_t base = 0;              // A Windows module's debug information adds this to offsets.
  };

  std::vector<Symbol> resolve(const fb::CodeAddress& address, bool is_return);
  static OpenModule open(const fb::Module& module);

  const trace::Facts& facts_;
  std::map<uint32_t, OpenModule> modules_;
  std::map<StackId, std::vector<Symbol>> stacks_;
};

}  // namespace vkreel::lifetime
