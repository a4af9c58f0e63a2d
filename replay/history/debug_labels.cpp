#include "replay/history/debug_labels.h"

#include "vk_common/submission.h"

namespace vkreel::history {
namespace {

using enum api::Command;
using api::as;
using codec::id_of;
namespace args = api::args;

// An engine may label every draw. The first few say what a batch is.
constexpr size_t kMostLabels = 12;
constexpr size_t kLongestLabel = 120;

const char* name_in(const VkDebugUtilsLabelEXT* label) {
  return label != nullptr && label->pLabelName != nullptr ? label->pLabelName : "";
}

const char* name_in(const VkDebugMarkerMarkerInfoEXT* marker) {
  return marker != nullptr && marker->pMarkerName != nullptr ? marker->pMarkerName : "";
}

std::string_view shortened(std::string_view name) { return name.substr(0, kLongestLabel); }

void add_label(std::vector<std::string>& names, std::string_view name) {
  if (!name.empty() && names.size() <= kMostLabels &&
      std::ranges::find(names, shortened(name)) == names.end()) {
    names.emplace_back(names.size() == kMostLabels ? "..." : shortened(name));
  }
}

void join(std::string& text, std::string_view separator, std::string_view more) {
  text.append(text.empty() || more.empty() ? "" : separator).append(more);
}

}  // namespace

void DebugLabels::observe(const trace::Call& call, const codec::Decoded& arguments) {
  // The commands that begin a label and those that insert one have the same arguments.
  switch (const void* value = arguments.value; call.info().canonical) {
    case vkBeginCommandBuffer:
      forget(id_of(as<args::vkBeginCommandBuffer>(value).commandBuffer));
      break;
    case vkCmdBeginDebugUtilsLabelEXT:
    case vkCmdInsertDebugUtilsLabelEXT: {
      const auto& begin = as<args::vkCmdBeginDebugUtilsLabelEXT>(value);
      record(begin.commandBuffer, name_in(begin.pLabelInfo));
      break;
    }
    case vkCmdDebugMarkerBeginEXT:
    case vkCmdDebugMarkerInsertEXT: {
      const auto& begin = as<args::vkCmdDebugMarkerBeginEXT>(value);
      record(begin.commandBuffer, name_in(begin.pMarkerInfo));
      break;
    }
    case vkCmdExecuteCommands: execute(as<args::vkCmdExecuteCommands>(value)); break;
    case vkQueueBeginDebugUtilsLabelEXT: {
      const auto& begin = as<args::vkQueueBeginDebugUtilsLabelEXT>(value);
      open_by_queue_[id_of(begin.queue)].emplace_back(shortened(name_in(begin.pLabelInfo)));
      break;
    }
    case vkQueueInsertDebugUtilsLabelEXT: {
      const auto& insert = as<args::vkQueueInsertDebugUtilsLabelEXT>(value);
      inserted_by_queue_[id_of(insert.queue)] = shortened(name_in(insert.pLabelInfo));
      break;
    }
    case vkQueueEndDebugUtilsLabelEXT:
      if (Names& open = open_by_queue_[id_of(as<args::vkQueueEndDebugUtilsLabelEXT>(value).queue)];
          !open.empty()) {
        open.pop_back();
      }
      break;
    default: break;
  }
}

void DebugLabels::execute(const args::vkCmdExecuteCommands& call) {
  for (VkCommandBuffer each : api::items(call.pCommandBuffers, call.commandBufferCount)) {
    for (const std::string& name : Names(recorded_in(each))) {
      record(call.commandBuffer, name.c_str());
    }
  }
}

void DebugLabels::record(VkCommandBuffer commands, const char* name) {
  add_label(by_command_buffer_[id_of(commands)], name);
}

const DebugLabels::Names& DebugLabels::recorded_in(VkCommandBuffer commands) const {
  static const Names none;
  const auto found = by_command_buffer_.find(id_of(commands));
  return found != by_command_buffer_.end() ? found->second : none;
}

std::vector<std::string> DebugLabels::take(ObjectId queue, const trace::Call& call,
                                           const codec::Decoded& arguments) {
  std::string outer;
  const Names& open = open_by_queue_[queue];
  for (const std::string& name : std::span(open).last(std::min(open.size(), kMostLabels))) {
    join(outer, " / ", name);
  }
  join(outer, " / ", std::exchange(inserted_by_queue_[queue], {}));
  const auto submission = by_command_buffer_.empty()
                              ? std::nullopt
                              : common::submission_of(call.command, arguments.value);
  if (!submission || submission->batches.empty()) {
    return {outer};
  }
  std::vector<std::string> texts;
  for (const common::Batch& batch : submission->batches) {
    Names names;
    for (VkCommandBuffer commands : batch.command_buffers) {
      for (const std::string& name : recorded_in(commands)) {
        add_label(names, name);
      }
    }
    std::string inner;
    for (const std::string& name : names) {
      join(inner, ", ", name);
    }
    join(texts.emplace_back(outer), " / ", inner);
  }
  return texts;
}

}  // namespace vkreel::history
