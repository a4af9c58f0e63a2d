// Typed values as the messages that a supervised child sends. Both processes run the same program,
// so the encoding needs no versions. Strings are plain bytes: a trace's need not be UTF-8.
#pragma once

#include <cereal/archives/binary.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/set.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/variant.hpp>
#include <cereal/types/vector.hpp>
#include <sstream>

// Lets a struct be sent. It goes in the struct's namespace, and names every member in order; if one
// is missing, it does not compile.
#define VKREEL_MESSAGE(Type, ...)               \
  template <typename Archive>                   \
  void serialize(Archive& archive, Type& all) { \
    auto& [__VA_ARGS__] = all;                  \
    archive(__VA_ARGS__);                       \
  }

namespace vkreel::replay {

template <typename Value>
std::string pack_message(const Value& value) {
  std::ostringstream bytes;
  cereal::BinaryOutputArchive{bytes}(value);
  return bytes.str();
}

template <typename Value>
Value unpack_message(const std::string& message) {
  std::istringstream bytes(message);
  Value value{};
  cereal::BinaryInputArchive{bytes}(value);
  return value;
}

}  // namespace vkreel::replay
