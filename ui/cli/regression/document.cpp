#include "ui/cli/regression/document.h"

#include <fmt/format.h>

#include "base/text_file.h"

namespace vkreel::regression {
namespace {

// Copying and printing JSON recurse.
constexpr int kDeepest = 32;
constexpr size_t kLargestDocument = size_t{4} << 30;

void require_like(const Json& value, const Json& example, const std::string& where) {
  const bool fits = example.is_number_unsigned() ? value.is_number_unsigned()
                    : example.is_number()        ? value.is_number()
                                                 : value.type() == example.type();
  if (!fits && !example.is_null()) {
    throw Error(where + " has the wrong type");
  }
  for (size_t i = 0; example.is_array() && i < value.size(); ++i) {
    require_like(value[i], example[0], fmt::format("{}/{}", where, i));
  }
  if (!example.is_object()) {
    return;
  }
  for (const auto& [marked, part] : example.items()) {
    const std::string key = marked.substr(0, marked.find('?'));
    const std::string inner = fmt::format("{}/{}", where, key);
    if (!value.contains(key)) {
      throw Error(inner + " is missing");
    }
    if (key == marked || !value[key].is_null()) {
      require_like(value[key], part, inner);
    }
  }
}

}  // namespace

Json read_document(const std::filesystem::path& path, std::string_view example_text,
                   void (*migrate)(Json&)) {
  const Json example = Json::parse(example_text);
  const std::string format = example["format"];
  const std::string text = read_text_file(path, kLargestDocument);
  Json document;
  try {
    document = Json::parse(text, [](int depth, Json::parse_event_t, Json&) {
      return depth <= kDeepest ? true : throw Error("it is nested too deeply");
    });
    if (!document.is_object() || document["format"] != format) {
      throw Error("its \"format\" is another");
    }
    if (!document["version"].is_number() || document["version"] <= example["version"]) {
      if (migrate != nullptr) {
        migrate(document);
      }
      require_like(document, example, "");
      return document;
    }
  } catch (const std::exception& error) {
    // The library's messages start with a tag in brackets.
    std::string_view reason = text.empty() ? "it is empty" : error.what();
    reason.remove_prefix(reason.starts_with('[') ? reason.find(' ') + 1 : 0);
    throw Error(fmt::format("{} is not a {} file: {}", path.string(), format, reason));
  }
  throw UsageError(
      fmt::format("{} has format version {}, which is newer than this vkreel; upgrade it",
                  path.string(), document["version"].dump()));
}

}  // namespace vkreel::regression
