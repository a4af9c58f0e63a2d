// What each allocation of a trace will ever hold. A replay on another GPU must know that when it
// allocates, which is before the program binds anything.
#pragma once

#include <set>
#include <unordered_map>

#include "base/range_index.h"
#include "replay/portability/row_mapping.h"
#include "trace_format/container/reader.h"

namespace vkreel::portability {

// Buffers, images or tensors that were created alike.
struct ResourceDesc {
  bool is_buffer() const { return command == api::Command::vkCreateBuffer; }
  bool is_image() const { return command == api::Command::vkCreateImage; }
  bool is_tensor() const { return command == api::Command::vkCreateTensorARM; }

  api::Command command;
  std::vector<std::byte> arguments;  // Of one such call.
  bool is_opaque = false;            // Only the driver knows how its bytes lie.
  bool is_sparse = false;
  bool may_be_aliased = false;  // An image or tensor that another may read.
  VkFlags64 buffer_usage = 0;
  bool device_writes = false;
  uint64_t size = 0;  // As recorded, or a lower bound.
  std::map<VkImageAspectFlags, uint64_t> plane_sizes = {};
  std::array<uint32_t, 6> dimensions{};
  SubresourceLayouts layouts = {};
};

// A place in an allocation, and what is bound there.
struct MemoryBinding {
  uint64_t offset;
  uint32_t desc_index;
  VkImageAspectFlags plane;  // 0 unless the image is disjoint.
  // It shares bytes with a linear resource that lives at the same time.
  bool is_aliased = false;
  // A buffer or tensor: it or its alias can be written by the device. An image: its alias is such a
  // tensor, or a call also names a place in it through a buffer.
  bool shares_writes = false;

  auto operator<=>(const MemoryBinding&) const = default;
};

struct AllocationUse {
  uint64_t size = 0;
  std::set<MemoryBinding> bindings;
  bool host_access = false;
  // It holds sparse pages, something else that has no shape, or an optimal tensor with a linear
  // alias. It stays as it is.
  bool keeps_recorded_layout = false;
};

class MemoryUse {
 public:
  struct BoundResource {
    ObjectId memory;
    MemoryBinding binding;
  };

  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void note_host_access(ObjectId memory) { allocations_[memory].host_access = true; }
  void finish();

  // These give null for what the trace does not have.
  const AllocationUse* allocation(ObjectId memory) const;
  const BoundResource* find_bound(ObjectId resource, VkImageAspectFlags plane = 0) const;
  const ResourceDesc* desc_of(ObjectId resource) const;

  const ResourceDesc& desc(const MemoryBinding& seat) const { return descs_[seat.desc_index]; }
  Range recorded_range(const MemoryBinding& seat) const;
  SubresourceLayouts layouts_of(const ResourceDesc& shape) const;

 private:
  using Key = std::pair<ObjectId, VkImageAspectFlags>;

  // The linear resources and optimal tensors that are bound to an allocation just now.
  using LiveResources = RangeIndex<Key>;

  ResourceDesc& add_desc(const trace::Call& call, ObjectId resource);
  void create_image(const trace::Call& call, const api::args::vkCreateImage& create);
  void create_tensor(const trace::Call& call, const api::args::vkCreateTensorARM& create);
  void note_size(ObjectId resource, VkImageAspectFlags plane, const VkMemoryRequirements& told);
  void note_layout(VkImage image, const VkImageSubresource& which, const VkSubresourceLayout& told);
  void bind(Key key, VkDeviceMemory memory, uint64_t offset);
  void find_aliases(LiveResources& tenants, Key key);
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
};

VkImageAspectFlags plane_of(const VkBindImageMemoryInfo& info);

}  // namespace vkreel::portability
