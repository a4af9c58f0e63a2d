#include "trace_format/codec/json.h"

#include <charconv>
#include <cmath>

#include "base/hash.h"
#include "base/text.h"

namespace vkreel::codec {
namespace {

using api::Field;
using api::Kind;
using api::Shape;
using api::StructInfo;

Json real_to_json(const void* element, size_t size) {
  double value = size == sizeof(float) ? api::load<float>(element) : api::load<double>(element);
  if (std::isnan(value)) {
    return "NaN";
  }
  if (std::isinf(value)) {
    return value > 0 ? "Infinity" : "-Infinity";
  }
  if (size == sizeof(float)) {
    // The shortest decimal of the float, so that 0.2f reads 0.2.
    std::array<char, 32> digits{};
    const char* end = std::to_chars(digits.begin(), digits.end(), static_cast<float>(value)).ptr;
    std::from_chars(digits.begin(), end, value);
  }
  return value;
}

Json string_to_json(const char* text) { return text != nullptr ? Json(text) : Json(); }

class TreeBuilder {
 public:
  TreeBuilder(std::span<const HandleUse> handles, JsonOptions options)
      : handles_(handles), options_(options) {}

  Json tree(const StructInfo& type, const void* value, int32_t selector, bool is_link = false) {
    std::span<const Field> fields = type.fields;
    if (!type.selections.empty()) {
      fields = api::items(api::active_member(type, selector), 1);
    }
    Json members = Json::object();
    for (const Field& field : fields) {
      if (!is_link || field.kind != Kind::Chain) {
        members[field.name] = member(field, type, value);
      }
    }
    return members;
  }

 private:
  Json member(const Field& field, const StructInfo& type, const void* owner) {
    const std::byte* location = api::address_of(field, owner);
    switch (field.shape) {
      case Shape::Value: return element(field, type, owner, location);
      case Shape::FixedArray:
        return elements(field, type, owner, location, api::length_of(field, type, owner));
      case Shape::FixedString: return reinterpret_cast<const char*>(location);
      case Shape::String: return string_to_json(api::load<const char*>(location));
      case Shape::Pointer:
        return pointer(field, type, owner, api::load<const std::byte*>(location));
      default: break;
    }
    const auto* rows = api::load<const std::byte* const*>(location);
    Json list = rows != nullptr ? Json::array() : Json();
    for (const std::byte* row : api::items(rows, Arena::count_of(static_cast<const void*>(rows)))) {
      list.push_back(field.shape == Shape::Strings
                         ? string_to_json(reinterpret_cast<const char*>(row))
                         : pointer(field, type, owner, row));
    }
    return list;
  }

  Json pointer(const Field& field, const StructInfo& type, const void* owner,
               const std::byte* data) {
    if (data == nullptr) {
      return {};
    }
    const bool single = field.data == nullptr && field.shape == Shape::Pointer &&
                        field.length.sibling < 0 && field.length.constant == 1;
    return single ? element(field, type, owner, data)
                  : elements(field, type, owner, data, Arena::count_of(data));
  }

  Json elements(const Field& field, const StructInfo& type, const void* owner,
                const std::byte* data, uint64_t count) {
    const Bytes all(data, static_cast<size_t>(count) * field.element_size);
    if (field.kind == Kind::Byte || (field.kind == Kind::Unsigned && count > options_.data_limit)) {
      return data_to_json(all, options_);
    }
    Json list = Json::array();
    for (size_t offset = 0; offset < all.size(); offset += field.element_size) {
      list.push_back(element(field, type, owner, &all[offset]));
    }
    return list;
  }

  Json element(const Field& field, const StructInfo& type, const void* owner, const void* at) {
    switch (field.kind) {
      case Kind::Struct:
        return tree(api::structs[field.type], at, api::selector_of(field, type, owner));
      case Kind::Chain: return chain(api::load<const void*>(at));
      case Kind::Handle:
      case Kind::AnyHandle: return handle(at);
      case Kind::Allocator: {
        const uint64_t id = api::load_unsigned(at, field.element_size);
        return id != 0 ? Json{{"allocator", id}} : Json();
      }
      default: return scalar_to_json(field, at);
    }
  }

  Json chain(const void* link) {
    Json links;
    for (; link != nullptr; link = api::next_link(link)) {
      links.push_back(tree(*api::find_struct(api::structure_type(link)), link, 0, true));
    }
    return links;
  }

  // This walk visits handles in the order in which the decoder listed them.
  Json handle(const void* location) {
    if (handles_.empty() || handles_.front().location != location) {
      return {};
    }
    const HandleUse& use = handles_.front();
    handles_ = handles_.subspan(1);
    Json object{{"id", use.id != kUnknownObject ? Json(use.id) : Json()},
                {"type", api::name_of(use.type)}};
    if (use.value != 0) {
      object["handle"] = hex(use.value);
    }
    return object;
  }

  std::span<const HandleUse> handles_;
  JsonOptions options_;
};

}  // namespace

Json to_json(const StructInfo& type, const Decoded& decoded, JsonOptions options) {
  return TreeBuilder(decoded.handles, options).tree(type, decoded.value, 0);
}

Json scalar_to_json(const Field& field, const void* element) {
  const uint64_t bits = api::load_unsigned(element, field.element_size);
  switch (field.kind) {
    case Kind::Signed: return api::load_signed(element, field.element_size);
    case Kind::Float: return real_to_json(element, field.element_size);
    case Kind::Bool: return bits <= 1 ? Json(bits == 1) : Json(bits);
    case Kind::Enum:
      return api::enum_text(api::enums[field.type], api::load_signed(element, field.element_size));
    case Kind::Flags:
      return api::flags_text(field.type != api::kNoType ? api::enums[field.type] : api::EnumInfo{},
                             bits);
    case Kind::Address:
    case Kind::DeviceAddress: return hex(bits);
    default: return bits;
  }
}

Json data_to_json(Bytes data, JsonOptions options) {
  if (data.size() > options.data_limit) {
    return {{"bytes", data.size()}, {"xxh3", hex(hash_of(data))}};
  }
  return {{"bytes", data.size()}, {"hex", hex_digits(data)}};
}

std::string to_text(const Json& json, int indent) {
  return json.dump(indent, ' ', true, Json::error_handler_t::replace);
}

}  // namespace vkreel::codec
