// Ids for the things that point into the program's code: call stacks and allocators. Each is
// described once, with the modules that it lies in. Symbols are looked up later, from the files.
#pragma once

#include <map>
#include <mutex>
#include <unordered_map>

#include "capture_layer/record_queue.h"
#include "capture_layer/stack_cache.h"
#include "capture_layer/wine/windows_caller.h"

namespace vkreel::layer {

class CodeIndex {
 public:
  StackId current_stack(StackCache& cache, trace::Stream& stream);
  AllocatorId allocator_id(const VkAllocationCallbacks& callbacks, trace::Stream& stream);
  void record_loaded_modules(trace::Stream& stream);

 private:
  struct Module {
    std::string path;
    std::vector<uint8_t> build_id;
    uint64_t load_bias = 0;
    uint64_t begin = UINT64_MAX;
    uint64_t end = 0;
    uint32_t id = 0;
  };

  StackId unwind(const StackCache::StackPointers& pointers,
                 const std::optional<wine::WindowsCaller>& caller, StackCache& cache);
  template <typename Table>
  void queue_fact(trace::Builder& out, flatbuffers::Offset<Table> value);
  void describe(Module& module);
  void refresh_modules();
  fb::CodeAddress locate(uint64_t address) const;
  fb::CodeAddress locate_in_windows(uint64_t address);

  std::mutex mutex_;  // A submit may need it, so it is never held while the trace is written.
  RecordQueue facts_;
  std::map<uint64_t, Module> modules_by_end_;
  wine::PeImages pe_images_;
  uint32_t module_count_ = 0;
  uint64_t module_changes_ = 0;
  std::unordered_map<uint64_t, StackId> stacks_by_hash_;
  std::map<std::array<uint64_t, 6>, AllocatorId> allocators_;
};

}  // namespace vkreel::layer
