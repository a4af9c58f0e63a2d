#include "samples/support/destroy_sample.h"

#include <cstdio>
#include <cstdlib>

namespace sample {
namespace {

void* allocate_for_level(void* /*user*/, size_t size, size_t alignment,
                         VkSystemAllocationScope /*scope*/) {
  return allocate_aligned(size, alignment);
}

void* allocate_for_renderer(void* /*user*/, size_t size, size_t alignment,
                            VkSystemAllocationScope /*scope*/) {
  return allocate_aligned(size, std::max<size_t>(alignment, 64));
}

void* reallocate(void* /*user*/, void* block, size_t size, size_t alignment,
                 VkSystemAllocationScope /*scope*/) {
  return reallocate_aligned(block, size, alignment);
}

void release(void* /*user*/, void* block) { std::free(block); }

constexpr VkAllocationCallbacks kLevelHeap{nullptr, allocate_for_level, reallocate, release};
constexpr VkAllocationCallbacks kRendererHeap{nullptr, allocate_for_renderer, reallocate, release};
constexpr VkAllocationCallbacks kIncomplete{nullptr, allocate_for_level, nullptr, release};

}  // namespace

DestroySample::DestroySample(int argc, char** argv, std::map<std::string, std::string> own_variants)
    : variant_(argc == 2 ? argv[1] : "") {
  std::map<std::string, std::string> variants{
      {"correct", "waits for the work, then destroys the object"},
      {"same-allocator", "correct, with a copy of the callbacks that it was created with"},
      {"pending", "does not wait"},
      {"dropped-allocator", "creates it with callbacks, and destroys it with none"},
      {"added-allocator", "creates it with no callbacks, and destroys it with some"},
      {"other-allocator", "creates it with one set of callbacks, and destroys it with another"},
      {"incomplete-allocator", "uses callbacks that have no pfnReallocation"},
      {"twice", "destroys it twice"},
      {"never-created", "also destroys a handle that was never created"},
      {"null", "also destroys a null handle, which most types allow"},
      {"null-device", "destroys it with a null device"},
      {"other-device", "destroys it with another device than its own"}};
  variants.merge(own_variants);
  if (!variants.contains(variant_)) {
    for (const auto& [name, help] : variants) {
      std::printf("%-22s %s\n", name.c_str(), help.c_str());
    }
    fail("give one of these variants");
  }
}

const VkAllocationCallbacks* DestroySample::allocator() const {
  if (is("incomplete-allocator")) {
    return &kIncomplete;
  }
  return variant_.ends_with("-allocator") && !is("added-allocator") ? &kLevelHeap : nullptr;
}

void DestroySample::run(const Gpu& gpu, VkCommandBuffer commands, void* object,
                        const Destroy& destroy) const {
  VkFence fence = gpu.create_fence();
  gpu.name(VK_OBJECT_TYPE_FENCE, fence, "work done");
  gpu.submit(commands, fence);
  if (!variant_.starts_with("pending")) {
    gpu.wait(fence);
  }

  const VkAllocationCallbacks copy = kLevelHeap;
  if (is("same-allocator") || is("added-allocator")) {
    destroy(gpu.device, object, &copy);
  } else if (is("dropped-allocator")) {
    destroy(gpu.device, object, nullptr);
  } else if (is("other-allocator")) {
    destroy(gpu.device, object, &kRendererHeap);
  } else if (is("null-device")) {
    destroy(VK_NULL_HANDLE, object, nullptr);
  } else if (is("other-device")) {
    const Gpu other(gpu.options);
    destroy(other.device, object, nullptr);
  } else {
    destroy(gpu.device, object, allocator());
  }

  if (is("twice")) {
    destroy(gpu.device, object, nullptr);
  } else if (is("never-created")) {
    destroy(gpu.device, &fence, nullptr);
  } else if (is("null")) {
    destroy(gpu.device, nullptr, nullptr);
  }
  gpu.wait(fence);
  vkDestroyFence(gpu.device, fence, nullptr);
}

}  // namespace sample
