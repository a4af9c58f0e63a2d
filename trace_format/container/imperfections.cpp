#include "trace_format/container/imperfections.h"

namespace vkreel::trace {
namespace {

constexpr const char* kExportedMemory = "exported memory: what is written from outside is missing";

// Prefixes of the imperfections' names, which are part of the trace format.
constexpr auto kHarmless = std::to_array<std::string_view>({
    "description too large",
    "no screenshot",
    // The layer compares imported memory at each submit, and replay detects changes that it missed.
    "imported memory",
    "imported fence or semaphore",
    // The layer hides device extensions that vkreel does not know, and a driver must ignore the
    // structs of an extension that is not enabled.
    "unknown extension",
    "unknown pNext struct",
    // This is a bug in the program, which the checker reports as a finding.
    "update through an unknown or destroyed template",
});

}  // namespace

void add_implied_imperfections(Totals& totals) {
  const uint64_t exports = totals.commands[static_cast<size_t>(api::Command::vkGetMemoryFdKHR)];
  if (exports > 0) {
    totals.imperfections[kExportedMemory] = exports;
  }
}

std::vector<std::string> harmful_imperfections(const Trace& trace) {
  std::vector<std::string> harmful;
  // A trim without data is not expected to reproduce the program's pictures or results.
  if (trace.trim() != nullptr && trace.trim()->is_blank()) {
    return harmful;
  }
  for (const auto& entry : trace.totals().imperfections) {
    const std::string& name = entry.first;
    if (std::ranges::none_of(kHarmless, [&](auto start) { return name.starts_with(start); })) {
      harmful.push_back(name);
    }
  }
  return harmful;
}

}  // namespace vkreel::trace
