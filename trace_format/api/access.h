// Reading Vulkan values in memory, through the description or by type.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <type_traits>

#include "generated/api_args.h"

namespace vkreel::api {

static_assert(std::endian::native == std::endian::little, "traces hold values as they lie");

template <typename T>
T load(const void* source) {
  T value;
  std::memcpy(static_cast<void*>(&value), source, sizeof value);  // NOLINT(*-sizeof-expression)
  return value;
}

template <typename T>
void store(void* target, T value) {
  std::memcpy(target, static_cast<const void*>(&value),
              sizeof value);  // NOLINT(*-sizeof-expression)
}

inline uint64_t load_unsigned(const void* source, size_t size) {
  switch (size) {
    case 1: return load<uint8_t>(source);
    case 2: return load<uint16_t>(source);
    case 4: return load<uint32_t>(source);
    default: return load<uint64_t>(source);
  }
}

inline int64_t load_signed(const void* source, size_t size) {
  const size_t unused_bits = 64 - 8 * size;
  return static_cast<int64_t>(load_unsigned(source, size) << unused_bits) >> unused_bits;
}

inline void store_unsigned(void* target, size_t size, uint64_t value) {
  if (size >= sizeof value) {
    store(target, value);
  } else {
    std::memcpy(target, &value, size);
  }
}

inline const std::byte* address_of(const Field& field, const void* owner) {
  return static_cast<const std::byte*>(owner) + field.offset;
}

inline std::byte* address_of(const Field& field, void* owner) {
  return static_cast<std::byte*>(owner) + field.offset;
}

// Handles are pointers or integers, depending on their type and on the program's width.
template <typename Handle>
uint64_t handle_value(Handle handle) {
  return load_unsigned(static_cast<const void*>(&handle),
                       sizeof handle);  // NOLINT(*-sizeof-expression)
}

template <typename Handle>
Handle make_handle(uint64_t value) {
  return load<Handle>(&value);
}

// Whether the elements' bytes in memory are their bytes in a trace.
inline bool is_plain(const Field& field) {
  return field.kind < Kind::Size || (field.kind == Kind::Struct && structs[field.type].plain);
}

// The usual thing to point to: one struct that is neither plain nor a union.
[[gnu::always_inline]] inline const StructInfo* single_struct(const Field& field, size_t count) {
  const StructInfo* type =
      count == 1 && field.kind == Kind::Struct ? &structs[field.type] : nullptr;
  return type != nullptr && !type->plain && !type->is_union() ? type : nullptr;
}

// The number of elements that the registry's length gives the field.
inline uint64_t length_of(const Field& field, const StructInfo& type, const void* owner) {
  const Length& length = field.length;
  if (length.sibling < 0) {
    return length.constant;
  }
  const Field* source = &type.fields[length.sibling];
  const std::byte* location = address_of(*source, owner);
  if (source->shape == Shape::Pointer) {
    location = load<const std::byte*>(location);
    if (location == nullptr) {
      return 0;
    }
    if (length.member >= 0) {
      source = &structs[source->type].fields[length.member];
      location += source->offset;
    }
  }
  uint64_t count = load_unsigned(location, source->element_size);
  if (length.divisor != 1) {
    count = (count + (length.round_up ? length.divisor - 1U : 0U)) / length.divisor;
  }
  return field.shape == Shape::FixedArray ? std::min<uint64_t>(count, length.constant) : count;
}

inline int32_t selector_of(const Field& field, const StructInfo& type, const void* owner) {
  return field.selector < 0 ? 0 : load<int32_t>(address_of(type.fields[field.selector], owner));
}

// The member that a union holds, if its selector names one.
inline const Field* active_member(const StructInfo& type, int32_t selector) {
  if (type.whole_member >= 0) {
    return &type.fields[type.whole_member];
  }
  const auto found = std::ranges::find(type.selections, selector, &Selection::value);
  return found != type.selections.end() ? &type.fields[found->member] : nullptr;
}

inline HandleType handle_type_of(const Field& field, const StructInfo& type, const void* owner) {
  if (field.kind == Kind::Handle) {
    return static_cast<HandleType>(field.type);
  }
  const int32_t wanted = selector_of(field, type, owner);
  const bool by_object_type =
      enums[type.fields[field.selector].type].name == std::string_view("VkObjectType");
  const auto found = std::ranges::find_if(handles, [&](const HandleInfo& info) {
    return wanted != 0 && wanted == (by_object_type ? static_cast<int32_t>(info.object_type)
                                                    : static_cast<int32_t>(info.report_type));
  });
  return static_cast<HandleType>(found - handles.begin());
}

template <typename Arguments>
const Arguments& as(const void* arguments) {
  return *static_cast<const Arguments*>(arguments);
}

template <typename Arguments>
Arguments& as(void* arguments) {
  return *static_cast<Arguments*>(arguments);
}

// An array that may be absent although its count is not zero.
template <typename T>
std::span<T> items(T* data, size_t count) {
  return {data, data != nullptr ? count : 0};
}

inline VkStructureType structure_type(const void* link) { return load<VkStructureType>(link); }

inline const void* next_link(const void* link) {
  return load<const void*>(static_cast<const std::byte*>(link) +
                           offsetof(VkBaseInStructure, pNext));
}

inline void set_next_link(void* link, const void* next) {
  store(static_cast<std::byte*>(link) + offsetof(VkBaseInStructure, pNext), next);
}

template <typename T>
const T* find_in_chain(const void* link) {
  while (link != nullptr && structure_type(link) != describe<T>().s_type) {
    link = next_link(link);
  }
  return static_cast<const T*>(link);
}

// Returns the link that was removed, if there was one.
template <typename Link, typename Head>
const Link* remove_link(Head& head) {
  for (const void* link = &head; next_link(link) != nullptr; link = next_link(link)) {
    const void* next = next_link(link);
    if (structure_type(next) == describe<Link>().s_type) {
      set_next_link(const_cast<void*>(link), next_link(next));
      return static_cast<const Link*>(next);
    }
  }
  return nullptr;
}

// A zeroed struct with its sType set.
template <typename T>
T make(const void* next = nullptr) {
  T value{};
  value.sType = describe<T>().s_type;
  set_next_link(&value, next);
  return value;
}

}  // namespace vkreel::api
