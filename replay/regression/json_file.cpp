#include "replay/regression/json_file.h"

#include <fmt/format.h>

#include "base/text_file.h"

namespace vkreel::regression {
namespace {

// Copying a JSON value recurses, so a deeper document could overflow the stack.
constexpr int kMaxJsonDepth = 32;
constexpr size_t kMaxJsonBytes = size_t{4} << 30;

}  // namespace

void read_json_file(const std::filesystem::path& path, FileFormat format,
                    const std::function<void(Json&)>& convert) {
  const std::string text = read_text_file(path, kMaxJsonBytes);
  unsigned version = 0;
  try {
    Json document = Json::parse(text, [](int depth, Json::parse_event_t, Json&) {
      return depth <= kMaxJsonDepth ? true : throw Error("it is nested too deeply");
    });
    if (!document.is_object() || document["format"] != format.name) {
      throw Error("its \"format\" is another");
    }
    codec::read_member(document, "version", version);
    if (version <= format.version) {
      convert(document);
      return;
    }
  } catch (const std::exception& error) {
    // nlohmann documents that its messages start with "[json.exception.TYPE.ID] ".
    std::string_view reason = text.empty() ? "it is empty" : error.what();
    reason.remove_prefix(reason.starts_with('[') ? reason.find(' ') + 1 : 0);
    throw Error(fmt::format("{} is not a {} file: {}", path.string(), format.name, reason));
  }
  throw UsageError(
      fmt::format("{} has format version {}, which is newer than this vkreel; upgrade it",
                  path.string(), version));
}

}  // namespace vkreel::regression
