// A layer with other needs of memory than the driver below it, for tensors, sessions and NV
// acceleration structures. It aborts if a bind does not meet them, if the driver's own memory
// overlaps anything, if a session is used with a part unbound, or if memory leaks. It serves one
// device, on one thread.
//
//   DEMANDING_PADDING=BYTES    is added to each size
//   DEMANDING_ALIGNMENT=BYTES
//   DEMANDING_TYPES=MASK       of the memory types that are left
//   DEMANDING_EXTRAS=COUNT     more parts for each session; a graph's get a new bind point
//   DEMANDING_ORDER=1          the driver's own memory may not be freed before its object
//   DEMANDING_DROP=COMMANDS    vkCmdDispatchDataGraphARM, vkCmdCopyTensorARM or both do nothing
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>

#include "base/range_set.h"
#include "tests/layers/plumbing.h"

namespace vkreel::test {
namespace {

using enum api::Command;

constexpr auto kExtraPoint =
    VK_DATA_GRAPH_PIPELINE_SESSION_BIND_POINT_NEURAL_ACCELERATOR_STATISTICS_ARM;
constexpr uint32_t kFirstExtraIndex = 100;  // For a video session.

struct Allocation {
  uint64_t size;
  uint32_t type;
};

struct Place {
  VkDeviceMemory memory;
  Range range;
  bool is_private;
};

using Part = std::pair<uint32_t, uint32_t>;  // A bind point and an index.

struct Driver : NextLayer {
  std::map<VkDeviceMemory, Allocation> allocations;
  std::map<const void*, std::map<Part, Place>> places;  // By object.
};

Driver& driver() {
  static auto* const state = new Driver;
  return *state;
}

template <api::Command Which>
auto below(auto... arguments) {
  return driver().functions.call<Which>(arguments...);
}

uint32_t setting(const char* variable, uint32_t otherwise = 0) {
  const char* text = std::getenv(variable);
  return text != nullptr ? static_cast<uint32_t>(std::strtoul(text, nullptr, 0)) : otherwise;
}

bool is_dropped(api::Command command) {
  const char* names = std::getenv("DEMANDING_DROP");
  return names != nullptr && std::strstr(names, api::describe(command).name) != nullptr;
}

void insist(bool holds, const char* otherwise) {
  if (!holds) {
    std::fprintf(stderr, "demanding layer: %s\n", otherwise);
    std::abort();
  }
}

// The requirements of a part that the driver below does not have, or gives no answer for.
constexpr VkMemoryRequirements kModest{256, 16, UINT32_MAX};

void demand_more(VkMemoryRequirements& needs) {
  needs = needs.size != 0 ? needs : kModest;
  needs.size += setting("DEMANDING_PADDING");
  needs.alignment = std::max<uint64_t>(needs.alignment, setting("DEMANDING_ALIGNMENT"));
  needs.memoryTypeBits &= setting("DEMANDING_TYPES", UINT32_MAX);
}

template <api::Command Which, typename Question>
void answer(VkDevice device, const Question* question, VkMemoryRequirements2* needs) {
  needs->memoryRequirements = {};
  below<Which>(device, question, needs);
  demand_more(needs->memoryRequirements);
}

template <typename Question>
VkMemoryRequirements ask(void (*function)(VkDevice, const Question*, VkMemoryRequirements2*),
                         const Question& question) {
  auto needs = api::make<VkMemoryRequirements2>();
  function(driver().device, &question, &needs);
  return needs.memoryRequirements;
}

template <typename Item>
VkResult hand_out(const std::vector<Item>& all, uint32_t* count, Item* into) {
  *count = into != nullptr ? std::min<uint32_t>(*count, all.size()) : all.size();
  std::copy_n(all.begin(), into != nullptr ? *count : 0, into);
  return *count < all.size() ? VK_INCOMPLETE : VK_SUCCESS;
}

template <api::Command Which, typename Item>
std::vector<Item> list_below(auto subject) {
  uint32_t count = 0;
  below<Which>(driver().device, subject, &count, nullptr);
  std::vector<Item> all(count, api::make<Item>());
  below<Which>(driver().device, subject, &count, all.data());
  return all;
}

void check_bind(const void* object, Part part, const auto& bind, const VkMemoryRequirements& needs,
                bool is_private) {
  const Allocation allocation = driver().allocations.at(bind.memory);
  const Range range{bind.memoryOffset, bind.memoryOffset + needs.size};
  insist(range.begin % needs.alignment == 0, "a bind is not aligned");
  insist(range.end <= allocation.size, "a bind does not fit its memory");
  insist((needs.memoryTypeBits >> allocation.type & 1U) != 0,
         "a bind has the wrong type of memory");
  for (const auto& [other, parts] : driver().places) {
    for (const auto& [other_part, place] : parts) {
      insist(!(is_private || place.is_private) || place.memory != bind.memory ||
                 place.range.within(range).empty(),
             "a bind overlaps the driver's own memory");
    }
  }
  insist(driver().places[object].try_emplace(part, Place{bind.memory, range, is_private}).second,
         "a part is bound twice");
}

VkResult allocate(VkDevice device, const VkMemoryAllocateInfo* info,
                  const VkAllocationCallbacks* allocator, VkDeviceMemory* memory) {
  const VkResult result = below<vkAllocateMemory>(device, info, allocator, memory);
  driver().allocations[*memory] = {info->allocationSize, info->memoryTypeIndex};
  return result;
}

void free_memory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks* allocator) {
  for (auto& [object, parts] : driver().places) {
    std::erase_if(parts, [&](const auto& entry) {
      const Place& place = entry.second;
      insist(place.memory != memory || !place.is_private || setting("DEMANDING_ORDER") == 0,
             "memory is freed under a live object");
      return place.memory == memory;
    });
  }
  driver().allocations.erase(memory);
  below<vkFreeMemory>(device, memory, allocator);
}

void destroy_device(VkDevice device, const VkAllocationCallbacks* allocator) {
  insist(driver().allocations.empty(), "memory is never freed");
  below<vkDestroyDevice>(device, allocator);
}

template <api::Command Which, typename Handle>
void destroy(VkDevice device, Handle object, const VkAllocationCallbacks* allocator) {
  driver().places.erase(object);
  below<Which>(device, object, allocator);
}

constexpr auto kTensorNeeds =
    answer<vkGetTensorMemoryRequirementsARM, VkTensorMemoryRequirementsInfoARM>;

VkResult bind_tensors(VkDevice device, uint32_t count, const VkBindTensorMemoryInfoARM* binds) {
  for (const auto& bind : std::span(binds, count)) {
    auto question = api::make<VkTensorMemoryRequirementsInfoARM>();
    question.tensor = bind.tensor;
    check_bind(bind.tensor, {}, bind, ask(kTensorNeeds, question), false);
  }
  return below<vkBindTensorMemoryARM>(device, count, binds);
}

void copy_tensor(VkCommandBuffer commands, const VkCopyTensorInfoARM* copy) {
  if (!is_dropped(vkCmdCopyTensorARM)) {
    below<vkCmdCopyTensorARM>(commands, copy);
  }
}

constexpr auto kStructureNeeds = answer<vkGetAccelerationStructureMemoryRequirementsNV,
                                        VkAccelerationStructureMemoryRequirementsInfoNV>;

VkResult bind_structures(VkDevice device, uint32_t count,
                         const VkBindAccelerationStructureMemoryInfoNV* binds) {
  for (const auto& bind : std::span(binds, count)) {
    auto question = api::make<VkAccelerationStructureMemoryRequirementsInfoNV>();
    question.accelerationStructure = bind.accelerationStructure;
    check_bind(bind.accelerationStructure, {}, bind, ask(kStructureNeeds, question), true);
  }
  return below<vkBindAccelerationStructureMemoryNV>(device, count, binds);
}

auto graph_points(VkDataGraphPipelineSessionARM session) {
  using Point = VkDataGraphPipelineSessionBindPointRequirementARM;
  auto subject = api::make<VkDataGraphPipelineSessionBindPointRequirementsInfoARM>();
  subject.session = session;
  auto points = list_below<vkGetDataGraphPipelineSessionBindPointRequirementsARM, Point>(&subject);
  if (const uint32_t extras = setting("DEMANDING_EXTRAS")) {
    Point& extra = points.emplace_back(api::make<Point>());
    extra.bindPoint = kExtraPoint;
    extra.numObjects = extras;
  }
  return points;
}

VkResult list_graph_points(VkDevice /*device*/,
                           const VkDataGraphPipelineSessionBindPointRequirementsInfoARM* subject,
                           uint32_t* count,
                           VkDataGraphPipelineSessionBindPointRequirementARM* into) {
  return hand_out(graph_points(subject->session), count, into);
}

void graph_needs(VkDevice device,
                 const VkDataGraphPipelineSessionMemoryRequirementsInfoARM* question,
                 VkMemoryRequirements2* needs) {
  insist(std::ranges::any_of(graph_points(question->session),
                             [&](const auto& point) {
                               return point.bindPoint == question->bindPoint &&
                                      question->objectIndex < point.numObjects;
                             }),
         "the session has no such part");
  needs->memoryRequirements = {};
  if (question->bindPoint != kExtraPoint) {
    below<vkGetDataGraphPipelineSessionMemoryRequirementsARM>(device, question, needs);
  }
  demand_more(needs->memoryRequirements);
}

VkResult bind_graph(VkDevice device, uint32_t count,
                    const VkBindDataGraphPipelineSessionMemoryInfoARM* binds) {
  insist(count > 0, "a bind is empty");
  VkResult result = VK_SUCCESS;
  for (const auto& bind : std::span(binds, count)) {
    auto question = api::make<VkDataGraphPipelineSessionMemoryRequirementsInfoARM>();
    question.session = bind.session;
    question.bindPoint = bind.bindPoint;
    question.objectIndex = bind.objectIndex;
    check_bind(bind.session, {bind.bindPoint, bind.objectIndex}, bind, ask(graph_needs, question),
               true);
    if (bind.bindPoint != kExtraPoint) {
      result = std::min(result, below<vkBindDataGraphPipelineSessionMemoryARM>(device, 1U, &bind));
    }
  }
  return result;
}

void dispatch_graph(VkCommandBuffer commands, VkDataGraphPipelineSessionARM session,
                    const VkDataGraphPipelineDispatchInfoARM* info) {
  size_t parts = 0;
  for (const auto& point : graph_points(session)) {
    parts += point.numObjects;
  }
  insist(driver().places[session].size() == parts, "a part of the session is not bound");
  if (!is_dropped(vkCmdDispatchDataGraphARM)) {
    below<vkCmdDispatchDataGraphARM>(commands, session, info);
  }
}

auto video_parts(VkVideoSessionKHR session) {
  using Needs = VkVideoSessionMemoryRequirementsKHR;
  auto parts = list_below<vkGetVideoSessionMemoryRequirementsKHR, Needs>(session);
  for (uint32_t i = 0; i < setting("DEMANDING_EXTRAS"); ++i) {
    parts.emplace_back(api::make<Needs>()).memoryBindIndex = kFirstExtraIndex + i;
  }
  for (Needs& part : parts) {
    demand_more(part.memoryRequirements);
  }
  return parts;
}

VkResult list_video_parts(VkDevice /*device*/, VkVideoSessionKHR session, uint32_t* count,
                          VkVideoSessionMemoryRequirementsKHR* into) {
  return hand_out(video_parts(session), count, into);
}

VkResult bind_video(VkDevice device, VkVideoSessionKHR session, uint32_t count,
                    const VkBindVideoSessionMemoryInfoKHR* binds) {
  const auto parts = video_parts(session);
  VkResult result = VK_SUCCESS;
  for (const auto& bind : std::span(binds, count)) {
    const auto part = std::ranges::find(parts, bind.memoryBindIndex,
                                        &VkVideoSessionMemoryRequirementsKHR::memoryBindIndex);
    insist(part != parts.end(), "the session has no such part");
    insist(bind.memorySize == part->memoryRequirements.size, "a bind has the wrong size");
    check_bind(session, {0, bind.memoryBindIndex}, bind, part->memoryRequirements, true);
    if (bind.memoryBindIndex < kFirstExtraIndex) {
      result = std::min(result, below<vkBindVideoSessionMemoryKHR>(device, session, 1U, &bind));
    }
  }
  return result;
}

void begin_video(VkCommandBuffer commands, const VkVideoBeginCodingInfoKHR* info) {
  insist(driver().places[info->videoSession].size() == video_parts(info->videoSession).size(),
         "a part of the session is not bound");
  below<vkCmdBeginVideoCodingKHR>(commands, info);
}

VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                         VkInstance* instance) {
  return driver().create_instance(info, allocator, instance);
}

VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkDevice* device) {
  return driver().create_device(gpu, info, allocator, device);
}

PFN_vkVoidFunction own_function(api::Command command) {
  switch (command) {
    case vkAllocateMemory: return erased(allocate);
    case vkFreeMemory: return erased(free_memory);
    case vkDestroyDevice: return erased(destroy_device);

    case vkGetTensorMemoryRequirementsARM: return erased(kTensorNeeds);
    case vkGetDeviceTensorMemoryRequirementsARM:
      return erased(
          answer<vkGetDeviceTensorMemoryRequirementsARM, VkDeviceTensorMemoryRequirementsARM>);
    case vkBindTensorMemoryARM: return erased(bind_tensors);
    case vkCmdCopyTensorARM: return erased(copy_tensor);
    case vkDestroyTensorARM: return erased(destroy<vkDestroyTensorARM, VkTensorARM>);

    case vkGetAccelerationStructureMemoryRequirementsNV: return erased(kStructureNeeds);
    case vkBindAccelerationStructureMemoryNV: return erased(bind_structures);
    case vkDestroyAccelerationStructureNV:
      return erased(destroy<vkDestroyAccelerationStructureNV, VkAccelerationStructureNV>);

    case vkGetDataGraphPipelineSessionBindPointRequirementsARM: return erased(list_graph_points);
    case vkGetDataGraphPipelineSessionMemoryRequirementsARM: return erased(graph_needs);
    case vkBindDataGraphPipelineSessionMemoryARM: return erased(bind_graph);
    case vkCmdDispatchDataGraphARM: return erased(dispatch_graph);
    case vkDestroyDataGraphPipelineSessionARM:
      return erased(destroy<vkDestroyDataGraphPipelineSessionARM, VkDataGraphPipelineSessionARM>);

    case vkGetVideoSessionMemoryRequirementsKHR: return erased(list_video_parts);
    case vkBindVideoSessionMemoryKHR: return erased(bind_video);
    case vkCmdBeginVideoCodingKHR: return erased(begin_video);
    case vkDestroyVideoSessionKHR:
      return erased(destroy<vkDestroyVideoSessionKHR, VkVideoSessionKHR>);
    default: return nullptr;
  }
}

PFN_vkVoidFunction device_lookup(VkDevice device, const char* name) {
  return driver().offer(device, name, own_function);
}

PFN_vkVoidFunction instance_lookup(VkInstance instance, const char* name) {
  return driver().instance_lookup(instance, name);
}

}  // namespace

const Layer kLayer{create_instance, create_device, instance_lookup, device_lookup};

}  // namespace vkreel::test
