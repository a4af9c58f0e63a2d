// The descriptors through which a shader may get an address: buffers, inline uniform blocks and
// acceleration structures.
#pragma once

#include "replay/addresses/locations.h"
#include "vk_common/bindings.h"

namespace vkreel::addresses {

struct DescriptorSet {
  struct Buffer {
    ObjectId id;
    uint64_t offset;
    uint64_t size;
  };

  // The set is the storage of its inline uniform blocks, with a descriptor's index as the offset.
  BufferRegion inline_bytes(Range indices) const { return {id, id, indices, indices.begin}; }

  ObjectId id = 0;                                  // 0 for pushed descriptors.
  std::shared_ptr<const common::SetLayout> layout;  // Never null.

  // Both are by the descriptor's index.
  std::map<uint64_t, Buffer> buffers = {};
  std::map<uint64_t, ObjectId> structures = {};
};

class DescriptorSets {
 public:
  DescriptorSets(const AddressScanner& scanner, AddressLocations& locations)
      : scanner_(scanner), locations_(locations) {}

  void observe(api::Command command, const void* arguments);
  void forget(ObjectId object);

  // Null for an unknown set.
  const std::shared_ptr<DescriptorSet>& find(VkDescriptorSet set) const {
    return find_or_empty(sets_, codec::id_of(set));
  }

  common::BindPoint bind_point_of(const common::SetPush& push) const;

  // Earlier commands keep the descriptors that they saw, so each push makes a new set.
  std::shared_ptr<DescriptorSet> apply(const common::SetPush& push, const DescriptorSet* before);

 private:
  using Layout = std::shared_ptr<const common::SetLayout>;

  Layout layout_of(VkDescriptorSetLayout handle) const;
  void write(DescriptorSet& set, const VkWriteDescriptorSet& update);
  void copy(const VkCopyDescriptorSet& update);

  const AddressScanner& scanner_;
  AddressLocations& locations_;
  const Layout empty_layout_ = std::make_shared<common::SetLayout>();
  std::unordered_map<ObjectId, Layout> layouts_;
  std::unordered_map<ObjectId, common::PipelineLayout> pipeline_layouts_;
  std::unordered_map<ObjectId, VkPipelineBindPoint> templates_;
  std::unordered_map<ObjectId, std::shared_ptr<DescriptorSet>> sets_;
};

}  // namespace vkreel::addresses
