#include "tests/support/value_generator.h"

#include <utility>

namespace vkreel::test {
namespace {

using api::Field;
using api::Kind;
using api::Shape;
using api::StructInfo;

constexpr size_t kRuledBytes = size_t{64} << 10;
constexpr size_t kRuledElements = 8;

bool is_named_by(const StructInfo& type, const Field& field, auto index_of) {
  return std::ranges::any_of(type.fields, [&](const Field& other) {
    return index_of(other) == &field - type.fields.data();
  });
}

// The name test finds a count in a struct that gives the length of another argument.
bool is_count(const StructInfo& type, const Field& field) {
  return is_named_by(type, field, [](const Field& other) { return other.length.sibling; }) ||
         std::string_view(field.name).ends_with("Count");
}

const StructInfo* union_selected_by(const StructInfo& type, const Field& field) {
  for (const Field& other : type.fields) {
    if (other.selector == &field - type.fields.data() && other.kind == Kind::Struct) {
      return &api::structs[other.type];
    }
  }
  return nullptr;
}

}  // namespace

void* ValueGenerator::allocate(size_t count, size_t element_size) {
  return std::memset(arena_.allocate(count, element_size), static_cast<int>(filler_),
                     count * element_size);
}

void* ValueGenerator::make(const StructInfo& type) {
  void* value = allocate(1, type.size);
  fill(type, value, 0, 0);
  return value;
}

void ValueGenerator::fill(const StructInfo& type, void* value, int32_t selector, int depth,
                          bool is_link) {
  const auto fields =
      type.is_union() ? api::items(api::active_member(type, selector), 1) : type.fields;
  for (const Field& field : fields) {
    if (!is_link || field.kind != Kind::Chain) {
      fill_field(field, type, value, depth);
    }
  }
  if (type.s_type != api::kNoStructureType) {
    api::store(value, type.s_type);
  }
  // Feedback with an unknown flag counts as unwritten.
  if (&type == &api::describe<VkPipelineCreationFeedback>()) {
    api::as<VkPipelineCreationFeedback>(value).flags &= VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT;
  }
  // The constant's data has a size only with this pNext struct, which a random chain would hardly
  // ever include.
  if (&type == &api::describe<VkDataGraphPipelineConstantARM>() && !is_link) {
    api::set_next_link(value, make(api::describe<VkTensorDescriptionARM>()));
  }
}

void ValueGenerator::fill_field(const Field& field, const StructInfo& type, void* owner,
                                int depth) {
  std::byte* location = api::address_of(field, owner);
  const auto length = static_cast<size_t>(
      field.data == nullptr || field.shape == Shape::Rows ? api::length_of(field, type, owner) : 0);
  switch (field.shape) {
    case Shape::Value: fill_elements(field, type, owner, location, 1, depth); break;
    case Shape::FixedArray: fill_elements(field, type, owner, location, length, depth); break;
    case Shape::FixedString:
      fill_text(reinterpret_cast<char*>(location), field.length.constant);
      break;
    case Shape::String: api::store(location, is_present() ? make_text() : nullptr); break;
    case Shape::Pointer:
      api::store<void*>(location, nullptr);
      if (is_present()) {
        api::store(location, field.data != nullptr ? make_ruled_array(field, type, owner, depth)
                                                   : make_array(field, type, owner, length, depth));
      }
      break;
    case Shape::Strings:
    case Shape::Rows: {
      const auto rows = arena_.allocate<void*>(length);
      for (void*& row : rows) {
        row = field.shape == Shape::Strings ? make_text()
              : field.data != nullptr       ? make_ruled_array(field, type, owner, depth)
                                            : make_array(field, type, owner, 1, depth);
      }
      api::store(location, rows.data());
    }
  }
}

void* ValueGenerator::make_array(const Field& field, const StructInfo& type, void* owner,
                                 size_t count, int depth) {
  void* data = allocate(count, field.element_size);
  fill_elements(field, type, owner, data, count, depth);
  return data;
}

void* ValueGenerator::make_ruled_array(const Field& field, const StructInfo& type, void* owner,
                                       int depth) {
  if (numbers_ == Numbers::Any) {
    return nullptr;
  }
  if (&type == &api::describe<VkLayerSettingEXT>() &&
      api::as<VkLayerSettingEXT>(owner).type == VK_LAYER_SETTING_TYPE_STRING_EXT) {
    const auto strings = arena_.allocate<char*>(kRuledElements);
    std::ranges::generate(strings, [this] { return make_text(); });
    return static_cast<void*>(strings.data());
  }
  if (field.kind == Kind::Byte || field.type == api::Described<VkWriteDescriptorSet>::kId) {
    const auto bytes = arena_.allocate<uint64_t>(kRuledBytes / sizeof(uint64_t));
    std::ranges::generate(bytes, [this] { return with_handles_ ? below(1000) : 0; });
    return bytes.data();
  }
  return make_array(field, type, owner, kRuledElements, depth);
}

void ValueGenerator::fill_elements(const Field& field, const StructInfo& type, void* owner,
                                   void* data, size_t count, int depth) {
  for (size_t i = 0; i < count; ++i) {
    std::byte* element = static_cast<std::byte*>(data) + i * field.element_size;
    switch (field.kind) {
      case Kind::Struct:
        fill(api::structs[field.type], element, api::selector_of(field, type, owner), depth + 1);
        break;
      case Kind::Chain:
        api::store(element, depth < 3 && with_handles_ ? make_chain(depth + 1) : nullptr);
        break;
      case Kind::Allocator:
        api::store(element, below(2) == 0 ? make(api::describe<VkAllocationCallbacks>()) : nullptr);
        break;
      case Kind::Handle:
      case Kind::AnyHandle:
        api::store_unsigned(element, field.element_size,
                            with_handles_ && below(3) != 0 ? 1 + below(1000) : 0);
        break;
      default: fill_number(field, type, element);
    }
  }
}

void ValueGenerator::fill_number(const Field& field, const StructInfo& type, void* element) {
  uint64_t value = numbers_ == Numbers::Any ? random_() : below(4);
  if (is_count(type, field)) {
    value = std::string_view(field.name) == "codeSize" ? 4 * below(4) : below(4);
  } else if (const StructInfo* selected = union_selected_by(type, field)) {
    value = static_cast<uint64_t>(selected->selections[below(selected->selections.size())].value);
  } else if (field.kind == Kind::Enum && !api::enums[field.type].values.empty()) {
    const auto values = api::enums[field.type].values;
    // Favour the first two values, because most conditions ask for one of them.
    value = values[below(below(2) == 0 ? values.size() : std::min<size_t>(values.size(), 8))].value;
  } else if (field.kind == Kind::Flags) {
    value = below(3) == 0 ? 0 : random_();
  } else if (field.kind == Kind::Bool) {
    value = below(2);
  }
  api::store_unsigned(element, field.element_size, value);
}

void* ValueGenerator::make_chain(int depth) {
  void* first = nullptr;
  for (uint64_t links = below(3); links > 0; --links) {
    const StructInfo& type =
        api::structs[api::chainable_structs[below(api::chainable_structs.size())]];
    void* link = allocate(1, type.size);
    fill(type, link, 0, depth + 1, true);
    api::set_next_link(link, std::exchange(first, link));
  }
  return first;
}

void ValueGenerator::fill_text(char* text, size_t capacity) {
  *std::generate_n(text, below(std::min<size_t>(capacity, 20)),
                   [this] { return static_cast<char>(1 + below(255)); }) = 0;
}

char* ValueGenerator::make_text() {
  const auto text = arena_.allocate<char>(20);
  fill_text(text.data(), text.size());
  return text.data();
}

}  // namespace vkreel::test
