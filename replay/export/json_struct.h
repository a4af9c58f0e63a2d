// Structs to and from JSON, in one line each. Unlike nlohmann's own macros, these keep the order of
// the keys, write an empty optional as null, and check what they read: a file may have been edited.
#pragma once

#include <algorithm>
#include <filesystem>
#include <functional>
#include <limits>
#include <optional>

#include "base/error.h"
#include "trace_format/codec/json.h"

// Defines to_json() and from_json(), with a key for each member that is named. It goes in a source
// file, in the namespace of the type. Other files need VKREEL_JSON_DECLARE in the type's header.
#define VKREEL_JSON_STRUCT(Type, ...)                                                \
  [[maybe_unused]] void to_json(::vkreel::codec::Json& json, const Type& value) {    \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(VKREEL_JSON_WRITE_MEMBER, __VA_ARGS__)) \
  }                                                                                  \
  [[maybe_unused]] void from_json(const ::vkreel::codec::Json& json, Type& value) {  \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(VKREEL_JSON_READ_MEMBER, __VA_ARGS__))  \
  }
#define VKREEL_JSON_WRITE_MEMBER(name) json[#name] = ::vkreel::codec::write_value(value.name);
#define VKREEL_JSON_READ_MEMBER(name) ::vkreel::codec::read_member(json, #name, value.name);

// NOLINTBEGIN(bugprone-macro-parentheses): a type cannot be in parentheses.
// Likewise for an enum, given an array with the name of each enumerator in order.
#define VKREEL_JSON_ENUM(Type, names)                                               \
  [[maybe_unused]] void to_json(::vkreel::codec::Json& json, const Type& value) {   \
    json = (names).at(static_cast<size_t>(value));                                  \
  }                                                                                 \
  [[maybe_unused]] void from_json(const ::vkreel::codec::Json& json, Type& value) { \
    value = static_cast<Type>(::vkreel::codec::read_choice(json, names));           \
  }

#define VKREEL_JSON_DECLARE(Type)                               \
  void to_json(::vkreel::codec::Json& json, const Type& value); \
  void from_json(const ::vkreel::codec::Json& json, Type& value)
// NOLINTEND(bugprone-macro-parentheses)

namespace vkreel::codec {

// Its message starts with the JSON pointer of the value: "/frames/2/score has the wrong type".
class JsonMismatch : public Error {
 public:
  using Error::Error;
};

inline void require_type(bool fits) {
  if (!fits) {
    throw JsonMismatch(" has the wrong type");
  }
}

template <typename Value>
Json write_value(const Value& value) {
  return Json(value);
}

template <typename Value>
Json write_value(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

// The key is that of the value in its parent, or its index there, for the error.
template <typename Value>
void read_value(const Json& json, std::string_view key, Value& value) {
  try {
    if constexpr (std::is_unsigned_v<Value> && !std::is_same_v<Value, bool>) {
      // The library would take -1 and 1.5 too.
      require_type(json.is_number_unsigned() &&
                   json.get<uint64_t>() <= std::numeric_limits<Value>::max());
    }
    if constexpr (
        requires { value.insert(value.end(), *value.begin()); } &&
        !requires { typename Value::mapped_type; } && !std::is_same_v<Value, std::string> &&
        !std::is_same_v<Value, Json>) {
      require_type(json.is_array());
      value.clear();
      for (size_t i = 0; i < json.size(); ++i) {
        typename Value::value_type item{};
        read_value(json[i], std::to_string(i), item);
        value.insert(value.end(), std::move(item));
      }
    } else {
      json.get_to(value);
    }
  } catch (const JsonMismatch& error) {
    throw JsonMismatch("/" + std::string(key) + error.what());
  } catch (const Json::type_error&) {
    throw JsonMismatch("/" + std::string(key) + " has the wrong type");
  }
}

template <typename Value>
void read_value(const Json& json, std::string_view key, std::optional<Value>& value) {
  value.reset();
  if (!json.is_null()) {
    read_value(json, key, value.emplace());
  }
}

template <typename Value>
void read_member(const Json& object, const char* key, Value& value) {
  require_type(object.is_object());
  if (!object.contains(key)) {
    throw JsonMismatch("/" + std::string(key) + " is missing");
  }
  read_value(object[key], key, value);
}

size_t read_choice(const Json& json, std::span<const std::string_view> names);

// Passes the file's document to `convert`, whose UsageError goes through. Any other failure becomes
// an Error like "PATH is not `what`: REASON".
void read_json_file(const std::filesystem::path& path, std::string_view what,
                    const std::function<void(Json&)>& convert,
                    uint64_t most_bytes = uint64_t{4} << 30);

Json array_of(const auto& items, auto convert) {
  Json array = Json::array();
  for (const auto& item : items) {
    array.push_back(convert(item));
  }
  return array;
}

}  // namespace vkreel::codec
