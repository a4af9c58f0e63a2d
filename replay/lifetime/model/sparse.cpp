// The memory of sparse resources. Each bound range is a link, keyed by its offset; each tile of a
// sparse image is one too, keyed by a hash of its place.
#include "base/hash.h"
#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

constexpr uint64_t kTileKeys = uint64_t{1} << 63U;

// Work needs all of a sparse resource's memory, unless the resource may be partly resident.
void bind_range(Model& model, CallNumber now, Object& resource, uint64_t first, uint64_t size,
                VkDeviceMemory memory) {
  static_assert(uint32_t{VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT} ==
                VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT);
  const bool is_partial = (resource.flags & VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT) != 0;
  const WarningReason reason = is_partial ? WarningReason::Sparse : WarningReason::None;
  resource.invalidation.reset();
  auto& links = resource.links;
  const uint64_t end = first + std::min(size, ~first);
  // An older range keeps the parts that lie on either side of the new one.
  if (const auto next = links.lower_bound(end); next != links.begin()) {
    const Link last = std::prev(next)->second;
    if (Object* target = last.end > end ? model.graph.find(last.target) : nullptr) {
      model.graph.link(resource, end, *target, last.since, reason).end = last.end;
    }
  }
  const auto after = links.erase(links.lower_bound(first), links.lower_bound(end));
  if (after != links.begin()) {
    std::prev(after)->second.end = std::min(std::prev(after)->second.end, first);
  }
  if (Object* target = model.graph.find(codec::id_of(memory), HandleType::VkDeviceMemory)) {
    model.graph.link(resource, first, *target, now, reason).end = end;
  }
}

void bind_range(Model& model, CallNumber now, Object& resource, const VkSparseMemoryBind& bind) {
  bind_range(model, now, resource, Link::kSlotKeys + bind.resourceOffset % (kTileKeys / 2),
             bind.size % (kTileKeys / 4), bind.memory);
}

void bind_range(Model& model, CallNumber now, Object& resource,
                const VkSparseImageMemoryBind& bind) {
  const uint64_t place = hash_of(std::as_bytes(std::span(&bind.subresource, 1)),
                                 hash_of(std::as_bytes(std::span(&bind.offset, 1))));
  bind_range(model, now, resource, place | kTileKeys, 1, bind.memory);
}

template <typename Info, typename Handle>
void bind_ranges(Model& model, const std::shared_ptr<const Submit>& submit,
                 std::span<const Info> infos, Handle Info::* handle, HandleType type) {
  for (const Info& info : infos) {
    model.graph.add_direct_use(codec::id_of(info.*handle), {submit});
    Object* resource = model.graph.find(codec::id_of(info.*handle), type);
    for (const auto& bind : api::items(info.pBinds, info.bindCount)) {
      model.graph.add_direct_use(codec::id_of(bind.memory), {submit});
      if (resource != nullptr) {
        bind_range(model, submit->site.call, *resource, bind);
      }
    }
  }
}

}  // namespace

void bind_sparse_memory(Model& model, const ObservedCall& seen,
                        const std::shared_ptr<const Submit>& first) {
  const auto& call = seen.arguments<api::args::vkQueueBindSparse>();
  for (const VkBindSparseInfo& info : api::items(call.pBindInfo, call.bindInfoCount)) {
    bind_ranges(model, first, api::items(info.pBufferBinds, info.bufferBindCount),
                &VkSparseBufferMemoryBindInfo::buffer, HandleType::VkBuffer);
    bind_ranges(model, first, api::items(info.pImageOpaqueBinds, info.imageOpaqueBindCount),
                &VkSparseImageOpaqueMemoryBindInfo::image, HandleType::VkImage);
    bind_ranges(model, first, api::items(info.pImageBinds, info.imageBindCount),
                &VkSparseImageMemoryBindInfo::image, HandleType::VkImage);
  }
}

}  // namespace vkreel::lifetime
