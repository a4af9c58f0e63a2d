// JSON files of ours that come back, perhaps edited, cut short, or from a later release.
#pragma once

#include "replay/export/finding_json.h"
#include "ui/cli/terminal.h"

namespace vkreel::regression {

using cli::Json;

inline size_t count_with(const Json& list, const char* key, const char* value) {
  return static_cast<size_t>(std::count_if(list.begin(), list.end(),
                                           [&](const Json& item) { return item[key] == value; }));
}

inline Json traits_to_json(const lifetime::FindingIdentity& traits) {
  return {{"fingerprint", traits.fingerprint()},
          {"fault", traits.fault},
          {"name", traits.name},
          {"functions", traits.functions},
          {"build", traits.build},
          {"code", traits.code},
          {"inner_code", traits.inner_code},
          {"count", traits.count},
          {"other_names", traits.other_names}};
}

inline lifetime::FindingIdentity traits_from_json(const Json& json) {
  return {json["fault"], json["name"],       json["functions"], json["build"],
          json["code"],  json["inner_code"], json["count"],     json["other_names"]};
}

// The example's "format" and "version" must fit. Each of its keys must be there, with a value of
// its type; a null allows any. An array's first item stands for all. A key that ends in ? may have
// null for its value. Throws UsageError for a later version, and otherwise Error.
// `migrate` gives a document of an earlier version the keys that it lacks.
Json read_document(const std::filesystem::path& path, std::string_view example,
                   void (*migrate)(Json&) = nullptr);

}  // namespace vkreel::regression
