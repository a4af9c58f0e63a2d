// Decoded values as a tree, for dumps and inspectors.
#pragma once

#include <nlohmann/json.hpp>

#include "trace_format/codec/decoder.h"

namespace vkreel::codec {

using Json = nlohmann::ordered_json;

struct JsonOptions {
  // Longer runs of raw data and of numbers are given by their size and hash alone.
  size_t data_limit = 256;
};

// Handles become {"id", "type"}, enums and flags their names, and absent pointers null.
Json to_json(const api::StructInfo& type, const Decoded& decoded, JsonOptions options = {});

// One plain number or enum, such as a command's result.
Json scalar_to_json(const api::Field& field, const void* element);

// {"bytes", "hex"}, or {"bytes", "xxh3"} above the limit.
Json data_to_json(Bytes data, JsonOptions options = {});

// One line of JSON that is valid, and safe for a terminal, whatever the strings hold.
std::string to_text(const Json& json, int indent = -1);

}  // namespace vkreel::codec
