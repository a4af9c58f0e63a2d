// The parts of the API that the recorded device had and the replay's lacks.
#pragma once

#include "replay/portability/gpu_capabilities.h"

namespace vkreel::portability {

struct MissingCapability {
  std::string name;  // Of the extension, feature or version.
  // Nothing that is drawn or computed depends on it, or the replay emulates it.
  bool is_dispensable = false;
};

// A pool may have room for descriptors of a type that the program never uses.
inline bool is_pool_size_type(const api::Field& field) {
  return &field == api::describe<VkDescriptorPoolSize>().fields.data();
}

class MissingApi {
 public:
  struct Value {
    uint64_t value;
    MissingCapability capability;
    std::optional<uint64_t> replacement;  // For a flag, 0 means that it is just cleared.
  };

  MissingApi() = default;
  MissingApi(CapabilityNames had, CapabilityNames has);

  // None if the replay has one of the providers, or if the recording had none either.
  std::optional<MissingCapability> find(api::Providers providers) const;

  const std::optional<MissingCapability>& of(api::Command command) const {
    return commands_[static_cast<size_t>(command)];
  }
  const std::optional<MissingCapability>& of(const api::StructInfo& type) const {
    return structs_[api::id_of(type)];
  }

  // The missing enumerators or flags of the field's type.
  std::span<const Value> of(const api::Field& field) const {
    const bool is_named = field.kind == api::Kind::Flags || field.kind == api::Kind::Enum;
    return is_named && field.type != api::kNoType ? values_[field.type] : std::span<const Value>();
  }

  // Calls visit(value, element) for each of those that is among the elements.
  template <typename Visit>
  void for_each_in(const api::Field& field, std::span<std::byte> elements, Visit visit) const {
    const bool is_flags = field.kind == api::Kind::Flags;
    for (const Value& missing : of(field)) {
      for (size_t at = 0; at < elements.size(); at += field.element_size) {
        const uint64_t value = api::load_unsigned(&elements[at], field.element_size);
        if (is_flags ? (value & missing.value) != 0 : value == missing.value) {
          visit(missing, &elements[at]);
        }
      }
    }
  }

  // The replacement for an image layout that is missing, or else the layout itself.
  VkImageLayout layout(VkImageLayout recorded) const;

 private:
  void add_value(uint16_t type, uint64_t value, api::Providers providers);

  CapabilityNames recorded_;
  CapabilityNames available_;
  std::vector<std::optional<MissingCapability>> commands_;
  std::vector<std::optional<MissingCapability>> structs_;
  std::vector<std::vector<Value>> values_;  // By enum.
};

}  // namespace vkreel::portability
