// The samples in samples/destroy each make one object, use it, and destroy it: correctly, or with
// the mistake that their argument names. This class makes the mistakes that every kind of object
// allows. Most of them can crash a real driver.
#pragma once

#include <map>
#include <string_view>

#include "samples/support/gpu.h"

namespace sample {

class DestroySample {
 public:
  // `own_variants` adds the sample's own, each with a line of help. Lists all variants and ends the
  // program if the argument names none.
  DestroySample(int argc, char** argv, std::map<std::string, std::string> own_variants = {});

  bool is(std::string_view variant) const { return variant_ == variant; }

  // The callbacks to create the object with.
  const VkAllocationCallbacks* allocator() const;

  // Submits the commands, waits, and destroys the object.
  template <typename Handle>
  void submit_and_destroy(const Gpu& gpu, VkCommandBuffer commands, Handle object,
                          void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*)) const {
    run(gpu, commands, object,
        [destroy](VkDevice device, void* handle, const VkAllocationCallbacks* callbacks) {
          destroy(device, static_cast<Handle>(handle), callbacks);
        });
  }

 private:
  using Destroy = std::function<void(VkDevice, void*, const VkAllocationCallbacks*)>;

  void run(const Gpu& gpu, VkCommandBuffer commands, void* object, const Destroy& destroy) const;

  std::string variant_;
};

}  // namespace sample
