#include "replay/portability/fields.h"

#include "generated/api_flat.h"
#include "trace_format/codec/arena.h"

namespace vkreel::portability {
namespace {

// Vulkan names an offset after its buffer: srcBuffer has srcOffset, pBuffers pOffsets, countBuffer
// countBufferOffset. A copy's offsets are in its regions.
void change_offset(const api::StructInfo& type, void* value, std::string_view buffer, size_t index,
                   const std::function<uint64_t(uint64_t)>& change) {
  const size_t stem = buffer.find("Buffer");
  const std::string plural = buffer.ends_with('s') ? "s" : "";
  const std::string prefix(buffer.substr(0, stem));
  const std::array<std::string, 3> names{
      stem == std::string_view::npos ? "offset" : prefix + "Offset" + plural,
      prefix + "BufferOffset" + plural, "bufferOffset"};
  for (const std::string& name : names) {
    if (const api::Field* field = field_named(type, name)) {
      const size_t size = field->element_size;
      if (const auto offsets = elements_of(*field, value); (index + 1) * size <= offsets.size()) {
        api::store_unsigned(&offsets[index * size], size,
                            change(api::load_unsigned(&offsets[index * size], size)));
      }
      return;
    }
  }
  if (const api::Field* field = field_named(type, "pRegions")) {
    const std::span<std::byte> regions = elements_of(*field, value);
    for (size_t at = 0; at < regions.size(); at += field->element_size) {
      change_offset(api::structs[field->type], &regions[at], buffer, 0, change);
    }
  }
}

}  // namespace

const api::Field* field_named(const api::StructInfo& type, std::string_view name) {
  const auto found = std::ranges::find(type.fields, name, &api::Field::name);
  return found != type.fields.end() ? &*found : nullptr;
}

bool is_flat(api::Command command) {
  return api::with_flat_arguments(api::describe(command).canonical, [](auto&) { return true; });
}

bool has_field(api::Command command, const std::function<bool(const api::Field&)>& test) {
  std::vector<api::StructId> types{api::describe(command).arguments};
  for (size_t i = 0; i < types.size(); ++i) {
    for (const api::Field& field : api::structs[types[i]].fields) {
      if (test(field)) {
        return true;
      }
      if (field.kind == api::Kind::Struct && std::ranges::count(types, field.type) == 0) {
        types.push_back(field.type);
      }
    }
  }
  return false;
}

std::span<std::byte> elements_of(const api::Field& field, void* owner) {
  std::byte* data = api::address_of(field, owner);
  if (field.shape == api::Shape::Value) {
    return {data, field.element_size};
  }
  data = api::load<std::byte*>(data);
  return {data, codec::Arena::count_of(data) * field.element_size};
}

void change_buffer_offsets(const api::StructInfo& type, void* value,
                           const std::function<bool(VkBuffer)>& matters,
                           const std::function<uint64_t(VkBuffer, uint64_t offset)>& change) {
  for (const api::Field& field : type.fields) {
    if (field.kind != api::Kind::Handle || field.output ||
        field.type != static_cast<uint16_t>(api::HandleType::VkBuffer)) {
      continue;
    }
    const std::span<std::byte> buffers = elements_of(field, value);
    for (size_t i = 0; i * field.element_size < buffers.size(); ++i) {
      if (VkBuffer buffer = api::load<VkBuffer>(&buffers[i * field.element_size]);
          matters(buffer)) {
        change_offset(type, value, field.name, i,
                      [&](uint64_t offset) { return change(buffer, offset); });
      }
    }
  }
}

}  // namespace vkreel::portability
