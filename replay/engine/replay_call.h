// One call on its way to the driver, and the state that all parts of the replayer share.
#pragma once

#include "gpu_support/device.h"
#include "replay/engine/loader.h"
#include "replay/engine/report.h"
#include "replay/engine/validation.h"
#include "replay/lifetime/model/model.h"
#include "replay/portability/rewrite.h"
#include "replay/portability/survey.h"
#include "replay/sync/events.h"
#include "replay/sync/in_flight_submits.h"
#include "replay/sync/queue_scheduler.h"
#include "trace_format/container/reader.h"

namespace vkreel::replay {

struct Instance {
  VkInstance handle = VK_NULL_HANDLE;
  api::FunctionTable functions;
  std::vector<Gpu> gpus;
  VkDebugUtilsMessengerEXT validation_messenger = VK_NULL_HANDLE;
};

struct Device : gpu::Device {
  // A destroy that waits until the device is done with its object.
  struct Postponed {
    std::function<void()> destroy;
    std::vector<lifetime::BatchId> until;
  };

  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;

  bool shares_queues() const { return plan != nullptr && plan->queues.shares_queues; }

  uint64_t atom_size() const {
    return std::max<uint64_t>(properties.limits.nonCoherentAtomSize, 1);
  }

  // 0 for coherent memory.
  uint64_t atom_size_of(uint32_t type) const {
    return (memory_flags(type) & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0 ? 0 : atom_size();
  }

  const Instance* instance = nullptr;
  VkPhysicalDevice physical_device = VK_NULL_HANDLE;
  const portability::DevicePlan* plan = nullptr;  // Null if it is set up as it was recorded.
  portability::FrontPaddings front_paddings;
  uint32_t pinned_memory_types =
      UINT32_MAX;  // Of memory, that suit all which cannot be placed anew.
  VkPhysicalDeviceProperties properties{};
  VkPhysicalDeviceMemoryProperties recorded_memory{};
  // Even if the program has asked for none yet.
  VkQueue any_queue();

  std::map<VkQueue, uint32_t> queue_families;  // Of the queues that the program asked for.
  std::optional<uint32_t> first_family;
  EventTracker events{*this};
  QueueScheduler scheduler{*this};
  InFlightSubmits in_flight{*this};
  std::deque<Postponed> postponed;
  std::vector<std::function<void()>> abandoned;  // Destroys that wait for the device's own.
};

struct ReplayObject {
  uint64_t handle = 0;
  api::HandleType type{};
  Instance* instance = nullptr;
  Device* device = nullptr;
  // A fence that counts as signalled without the driver, or an event that was last seen set.
  bool signalled = false;
  // A call that it depends on was left out, so it must not reach the device.
  bool is_incomplete = false;
  bool is_armed = false;  // A fence that is signalled or submitted, and has not been reset since.
  bool is_imported = false;
  bool writes_queries = false;
  bool awaits_queries = false;
  const VkAllocationCallbacks* allocator = nullptr;  // That it was created with.
  uint64_t pool = 0;  // The handle of the pool that a command buffer or a set came from.
  VkCommandBufferLevel level{};
};

class ObjectTable {
 public:
  // Null if there is none.
  [[gnu::always_inline]] ReplayObject* find(ObjectId id) const { return table_[id].get(); }
  [[gnu::always_inline]] ReplayObject* find(const codec::HandleUse& use) const {
    ReplayObject* object = find(use.id);
    return object != nullptr && object->type == use.type ? object : nullptr;
  }

  void assign(ObjectId id, const ReplayObject& value) {
    if (ReplayObject* known = find(id)) {
      *known = value;
    } else {
      table_.insert(id, std::make_unique<ReplayObject>(value));
    }
  }

  void erase(ObjectId id) {
    if (find(id) != nullptr) {
      table_.take(id);
    }
  }

 private:
  lifetime::IdTable<std::unique_ptr<ReplayObject>> table_;
};

struct ReplayState {
  const trace::Trace& trace;
  const ReplaySettings& options;
  const portability::Survey* survey;  // Null while the GPU seems to be the recorded one.
  ReplayReport& report;
  ObjectTable objects;

  // Something has been left out, so the program's waits may no longer mean what they did.
  bool has_diverged = false;
  bool queries_lost = false;  // Work that would have made some available has been left out.

  bool has_imports = false;

  void note_substitution(const std::string& what) { ++report.substitutions[what]; }

  bool is_blank_trim() const { return trace.trim() != nullptr && trace.trim()->is_blank(); }

  ValidationErrors validation{options.validate, survey != nullptr};
};

// The arguments hold the replay's handles, and may be edited.
struct ReplayCall {
  ReplayState& state;
  const trace::Call& recorded;
  const codec::Decoded& decoded;
  const lifetime::CallOutcome& outcome;
  codec::Arena& arena;
  Instance* instance = nullptr;
  Device* device = nullptr;

  api::Command canonical = recorded.info().canonical;

  api::Command command() const { return canonical; }

  template <typename Arguments>
  Arguments& arguments() const {
    return api::as<Arguments>(decoded.value);
  }

  const VkAllocationCallbacks* allocator() const {
    return decoded.allocator_location != nullptr
               ? api::load<const VkAllocationCallbacks*>(decoded.allocator_location)
               : nullptr;
  }

  // The id of the handle that lies here in the arguments; 0 for a null handle.
  ObjectId id_at(const void* location) const;

  // The object whose handle lies here. The second throws Error if there is none.
  ReplayObject* find_at(const void* location) const;
  ReplayObject& object_at(const void* location) const;

  // Throws Error if the device lacks the command.
  PFN_vkVoidFunction function() const;

  // Throws Error if the call fails.
  VkResult invoke() const;

  // Makes the handles that are now in the output arguments known by their ids.
  void register_outputs() const;

  // That the picture may be wrong, as the trace wants this.
  void warn_of_limit(const char* what) const;

  // For objects that are not made: their handles will be null.
  void register_null_outputs() const;

  void execute() const {
    invoke();
    register_outputs();
  }
};

// Decoded arguments are the replayer's own, so Vulkan's const does not bind it. Throws Error if a
// pointer that Vulkan requires is absent.
template <typename T>
T& edit(const T* argument) {
  if (argument == nullptr) {
    throw Error("a required argument is null");
  }
  return const_cast<T&>(*argument);
}

}  // namespace vkreel::replay
