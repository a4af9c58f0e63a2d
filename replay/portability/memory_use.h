// What each allocation of a trace will ever hold. A replay on another GPU must know that when it
// allocates, which is before the program binds anything.
#pragma once

#include <set>
#include <unordered_map>

#include "base/range_index.h"
#include "replay/portability/row_mapping.h"
#include "trace_format/container/reader.h"
#include "vk_common/memory_binding.h"
#include "vk_common/tiling.h"

namespace vkreel::portability {

// What all buffers, images or tensors with the same create info share.
struct ResourceDesc {
  bool is_buffer() const { return command == api::Command::vkCreateBuffer; }
  bool is_image() const { return command == api::Command::vkCreateImage; }
  bool is_tensor() const { return command == api::Command::vkCreateTensorARM; }
  bool is_linear() const { return tiling == common::Tiling::Linear; }

  api::Command command;
  std::vector<std::byte> arguments;  // Of the first create call, as encoded.
  common::Tiling tiling = common::Tiling::Linear;
  bool is_sparse = false;
  bool may_be_aliased = false;  // An image or tensor whose contents an alias may read.
  VkFlags64 buffer_usage = 0;
  bool device_writes = false;
  uint64_t size = 0;                                        // As recorded, or a lower bound.
  std::map<VkImageAspectFlags, uint64_t> plane_sizes = {};  // From the recorded requirements.
  std::array<uint32_t, 6> dimensions{};
  SubresourceLayouts layouts = {};
};

// A place in an allocation, and what is bound there.
struct MemoryBinding {
  uint64_t offset;
  uint32_t desc_index;
  VkImageAspectFlags plane;  // 0 unless the image is disjoint.
  // The resource shares bytes with a linear one that lives at the same time.
  bool is_aliased = false;
  // The device's writes must reach the alias, so the two cannot be moved apart. For a buffer or a
  // tensor: the device can write either. For an image: the alias is such a tensor, or a call names
  // an offset inside the image through a buffer.
  bool shares_writes = false;

  auto operator<=>(const MemoryBinding&) const = default;
};

struct AllocationUse {
  uint64_t size = 0;
  std::set<MemoryBinding> bindings;
  bool host_access = false;
  // Nothing in it can move: it holds sparse pages, a swizzled tensor, or an optimal tensor with a
  // linear alias.
  bool keeps_recorded_layout = false;
};

class MemoryUse {
 public:
  struct BoundResource {
    ObjectId memory;
    MemoryBinding binding;
  };

  void observe(const trace::Call& call, const codec::Decoded& decoded);
  // Whether it has any use for a flat command just now.
  bool must_see_flat_calls() const { return has_swizzled_access_ || !buffers_over_images_.empty(); }
  // For a host write, or a result that the host can see.
  void note_host_access(ObjectId memory, std::span<const fb::Run> runs);
  void finish();

  // Whether the host has used the bytes of a swizzled image since this was last asked. The replay
  // creates such an image with optimal tiling, where those bytes mean nothing.
  bool take_swizzled_access() { return std::exchange(has_swizzled_access_, false); }

  // These return null if the trace has no such object or binding.
  const AllocationUse* allocation(ObjectId memory) const;
  const BoundResource* find_bound(ObjectId resource, VkImageAspectFlags plane = 0) const;
  const ResourceDesc* desc_of(ObjectId resource) const;

  const ResourceDesc& desc(const MemoryBinding& binding) const {
    return descs_[binding.desc_index];
  }
  Range recorded_range(const MemoryBinding& binding) const;
  SubresourceLayouts layouts_of(const ResourceDesc& resource) const;

 private:
  using Key = std::pair<ObjectId, VkImageAspectFlags>;

  // What is bound to an allocation at the current call.
  struct LiveResources {
    RangeIndex<Key> aliasable;  // Linear resources and optimal tensors.
    RangeIndex<Key> swizzled_images;
  };

  ResourceDesc& add_desc(const trace::Call& call, ObjectId resource);
  void create_image(const trace::Call& call, const api::args::vkCreateImage& create);
  void create_tensor(const trace::Call& call, const api::args::vkCreateTensorARM& create);
  void note_size(ObjectId resource, VkImageAspectFlags plane, const VkMemoryRequirements& recorded);
  void note_layout(ResourceDesc* image, const VkImageSubresource& which,
                   const VkSubresourceLayout& recorded);
  void add_binding(const common::MemoryBind& bind);
  void find_aliases(RangeIndex<Key>& live, Key key);
  void find_shared_images(const trace::Call& call, const codec::Decoded& decoded);
  void unbind(ObjectId resource);
  ResourceDesc* find_desc(ObjectId resource);

  std::vector<ResourceDesc> descs_;
  std::map<std::vector<std::byte>, uint32_t> descs_by_arguments_;
  std::map<std::array<uint32_t, 6>, SubresourceLayouts> layouts_by_dimensions_;
  std::unordered_map<ObjectId, uint32_t> desc_indices_;
  std::map<Key, BoundResource> bindings_;
  std::unordered_map<ObjectId, AllocationUse> allocations_;
  std::unordered_map<ObjectId, LiveResources> live_;
  std::set<ObjectId> buffers_over_images_;  // Live buffers that overlap a linear image.
  bool has_swizzled_access_ = false;
};

}  // namespace vkreel::portability
