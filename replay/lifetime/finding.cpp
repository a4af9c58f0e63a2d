#include "replay/lifetime/finding.h"

namespace vkreel::lifetime {

std::string Named::text() const {
  const std::string number = "#" + std::to_string(id);
  return std::string(api::name_of(type)) + " " +
         (name.empty() ? number : "\"" + name + "\" (" + number + ")");
}

const char* name_of(FindingKind kind) {
  return kind == FindingKind::DestroyWhilePending ? "destroy-while-pending" : "allocator-mismatch";
}

const char* name_of(Severity severity) { return severity == Severity::Error ? "error" : "warning"; }

}  // namespace vkreel::lifetime
