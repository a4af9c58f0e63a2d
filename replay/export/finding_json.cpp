#include "replay/export/finding_json.h"

#include "base/text.h"

namespace vkreel::lifetime {
namespace {

using codec::Json;
using codec::read_member;

Json or_null(const auto& value) { return codec::write_value(unless_empty(value)); }

template <typename Value>
void read_nullable(const Json& object, const char* key, Value& value) {
  std::optional<Value> read;
  read_member(object, key, read);
  value = read.value_or(Value());
}

// Reads an enumerator by the name that name_of() gives it.
template <typename Enum>
void read_named(const Json& object, const char* key, size_t count, Enum& value) {
  std::string name;
  read_member(object, key, name);
  for (size_t i = 0; i < count; ++i) {
    value = static_cast<Enum>(i);
    if (name == name_of(value)) {
      return;
    }
  }
  throw codec::JsonMismatch("/" + std::string(key) + " cannot be " + codec::to_text(name));
}

}  // namespace

void to_json(Json& json, const Symbol& value) {
  json = {{"text", value.text()},
          {"function", or_null(value.function)},
          {"file", or_null(value.file)},
          {"line", value.file.empty() ? Json() : Json(value.line)},
          {"module", or_null(value.module)},
          {"offset", hex(value.offset)}};
}

void from_json(const Json& json, Symbol& value) {
  read_nullable(json, "function", value.function);
  read_nullable(json, "file", value.file);
  read_nullable(json, "line", value.line);
  read_nullable(json, "module", value.module);
  std::string offset;
  read_member(json, "offset", offset);
  value.offset = std::strtoull(offset.c_str(), nullptr, 16);
}

VKREEL_JSON_STRUCT(FindingReport::Object, id, type, name)
VKREEL_JSON_STRUCT(FindingReport::Step, label, text, call, object, stack)

void to_json(Json& json, const FindingReport& value) {
  json = {{"kind", name_of(value.kind)},
          {"severity", name_of(value.severity)},
          {"vuid", or_null(value.vuid)},
          {"object", value.object},
          {"call", value.call},
          {"frame", value.frame},
          {"count", value.count},
          {"fingerprint", value.fingerprint},
          {"message", value.message},
          {"steps", value.steps},
          {"fix", value.fix}};
  if (value.is_from_replay) {
    json["still_running"] = codec::write_value(value.still_running);
  }
}

void from_json(const Json& json, FindingReport& value) {
  read_named(json, "kind", finding_kinds().size(), value.kind);
  read_named(json, "severity", static_cast<size_t>(Severity::Error) + 1, value.severity);
  read_nullable(json, "vuid", value.vuid);
  read_member(json, "object", value.object);
  read_member(json, "call", value.call);
  read_member(json, "frame", value.frame);
  read_member(json, "count", value.count);
  read_member(json, "fingerprint", value.fingerprint);
  read_member(json, "message", value.message);
  read_member(json, "steps", value.steps);
  read_member(json, "fix", value.fix);
  value.is_from_replay = json.contains("still_running");
  if (value.is_from_replay) {
    read_member(json, "still_running", value.still_running);
  }
}

}  // namespace vkreel::lifetime
