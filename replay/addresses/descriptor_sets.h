// The descriptors through which a shader may come by an address: buffers, inline blocks and
// acceleration structures.
#pragma once

#include "replay/addresses/locations.h"

namespace vkreel::addresses {

struct DescriptorSet {
  struct Binding {
    VkDescriptorType type;
    uint32_t count;
    uint32_t first_dynamic_offset = 0;
  };
  struct Layout {
    std::map<uint32_t, Binding> bindings;
    uint32_t dynamic_offsets = 0;
  };
  struct Descriptor {
    ObjectId object;
    uint64_t offset = 0;
    uint64_t size = 0;
  };
  using Element = std::pair<uint32_t, uint32_t>;  // Binding and array index.

  // The inline blocks of a set lie in a space of its own.
  BufferRegion inline_block(uint32_t binding) const;

  ObjectId id = 0;  // None if it was pushed.
  std::shared_ptr<const Layout> layout = std::make_shared<Layout>();
  std::map<Element, Descriptor> buffers = {};
  std::map<Element, Descriptor> structures = {};
};

bool has_dynamic_offset(VkDescriptorType type);

class DescriptorSets {
 public:
  DescriptorSets(const AddressScanner& scanner, AddressLocations& holdings)
      : scanner_(scanner), locations_(holdings) {}

  void observe(api::Command canonical, const codec::Decoded& decoded);
  void forget(ObjectId object);

  // Null if there is none.
  std::shared_ptr<const DescriptorSet> find(VkDescriptorSet set) const;

  // Earlier commands keep the set that they saw, so a push makes a new one.
  std::shared_ptr<const DescriptorSet> push(const DescriptorSet* before, VkPipelineLayout layout,
                                            uint32_t number, const void* writes);
  VkPipelineBindPoint bind_point(VkDescriptorUpdateTemplate update_template) const;

 private:
  using Layout = std::shared_ptr<const DescriptorSet::Layout>;

  void add_layout(ObjectId id, const VkDescriptorSetLayoutCreateInfo& info);
  Layout layout_of(VkDescriptorSetLayout handle) const;
  void write(DescriptorSet& set, const VkWriteDescriptorSet& update);
  void copy(const VkCopyDescriptorSet& update);

  const AddressScanner& scanner_;
  AddressLocations& locations_;
  std::unordered_map<ObjectId, Layout> layouts_;
  std::unordered_map<ObjectId, std::vector<Layout>> pipeline_layouts_;
  std::unordered_map<ObjectId, VkPipelineBindPoint> templates_;
  std::unordered_map<ObjectId, std::shared_ptr<DescriptorSet>> sets_;
};

}  // namespace vkreel::addresses
