#include "trace_format/api/description.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/text.h"

namespace vkreel::api {
namespace {

template <typename Range, typename Key, typename Projection>
auto find_sorted(const Range& range, const Key& key, Projection project) -> decltype(range.data()) {
  const auto found = std::ranges::lower_bound(range, key, {}, project);
  return found != range.end() && project(*found) == key ? &*found : nullptr;
}

std::string_view command_name(uint16_t index) { return commands[index].name; }

}  // namespace

const char* name_of(HandleType type) {
  return type == HandleType::Unknown ? "object" : handles[static_cast<size_t>(type)].name;
}

const StructInfo* find_struct(VkStructureType type) {
  const StructId* id =
      find_sorted(chainable_structs, type, [](StructId each) { return structs[each].s_type; });
  return id != nullptr ? &structs[*id] : nullptr;
}

const EnumInfo* find_enum(std::string_view name) {
  const auto found = std::ranges::find(enums, name, &EnumInfo::name);
  return found != enums.end() ? &*found : nullptr;
}

const FormatInfo* find_format(VkFormat format) {
  return find_sorted(formats, format, [](const FormatInfo& info) { return info.format; });
}

const ExtensionInfo* find_extension(std::string_view name) {
  return find_sorted(extensions, name,
                     [](const ExtensionInfo& info) { return std::string_view(info.name); });
}

bool is_recordable(std::string_view extension) {
  const ExtensionInfo* info = find_extension(extension);
  return info != nullptr && info->hidden_because == nullptr;
}

std::optional<Command> find_command(std::string_view name) {
  static const auto by_name = [] {
    std::array<uint16_t, kCommandCount> indices{};
    std::iota(indices.begin(), indices.end(), uint16_t{0});
    std::ranges::sort(indices, {}, command_name);
    return indices;
  }();
  const uint16_t* index = find_sorted(by_name, name, command_name);
  return index != nullptr ? std::optional(static_cast<Command>(*index)) : std::nullopt;
}

std::string enum_text(const EnumInfo& info, int64_t value) {
  const Enumerator* found = find_sorted(
      info.values, value, [](const Enumerator& each) { return static_cast<int64_t>(each.value); });
  return found != nullptr ? found->name : std::to_string(value);
}

std::string enum_text(std::string_view type, int64_t value) {
  const EnumInfo* info = find_enum(type);
  return info != nullptr ? enum_text(*info, value) : std::to_string(value);
}

std::string flags_text(const EnumInfo& info, uint64_t flags) {
  std::string text;
  const auto append = [&](std::string_view part) {
    text += text.empty() ? "" : "|";
    text += part;
  };
  for (const Enumerator& bit : info.values) {
    if (std::has_single_bit(bit.value) && (flags & bit.value) != 0) {
      append(bit.name);
      flags &= ~bit.value;
    }
  }
  if (flags != 0) {
    append(hex(flags));
  }
  return text.empty() ? "0" : text;
}

std::string version_text(uint32_t api_version) {
  return std::to_string(VK_API_VERSION_MAJOR(api_version)) + "." +
         std::to_string(VK_API_VERSION_MINOR(api_version)) + "." +
         std::to_string(VK_API_VERSION_PATCH(api_version));
}

}  // namespace vkreel::api
