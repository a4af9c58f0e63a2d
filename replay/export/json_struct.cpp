#include "replay/export/json_struct.h"

#include <fmt/format.h>

#include "base/text_file.h"

namespace vkreel::codec {

size_t read_choice(const Json& json, std::span<const std::string_view> names) {
  const auto name = std::ranges::find(names, json.get<std::string>());
  if (name == names.end()) {
    throw JsonMismatch(" cannot be " + to_text(json));
  }
  return static_cast<size_t>(name - names.begin());
}

void read_json_file(const std::filesystem::path& path, std::string_view what,
                    const std::function<void(Json&)>& convert, uint64_t most_bytes) {
  // Copying a JSON value recurses, so a deeper document could overflow the stack.
  constexpr int kMaxDepth = 32;
  const std::string text = read_text_file(path, most_bytes);
  const auto refuse = [&](std::string_view reason) {
    return Error(fmt::format("{} is not {}: {}", path.string(), what, reason));
  };
  try {
    Json document = Json::parse(text, [](int depth, Json::parse_event_t, Json&) {
      return depth <= kMaxDepth ? true : throw Error("it is nested too deeply");
    });
    convert(document);
  } catch (const UsageError&) {
    throw;
  } catch (const Json::exception& error) {
    // The library's message follows an identifier, "[json.exception.TYPE.ID] ".
    const std::string_view tagged = error.what();
    throw refuse(text.empty() ? "it is empty" : tagged.substr(tagged.find(']') + 2));
  } catch (const std::exception& error) {
    throw refuse(error.what());
  }
}

}  // namespace vkreel::codec
