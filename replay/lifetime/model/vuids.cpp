#include "replay/lifetime/model/vuids.h"

#include <algorithm>
#include <map>

namespace vkreel::lifetime {
namespace {

using enum api::Command;
using api::HandleType;

// For handles that have no implicit "-parameter" VUID: the numbered one that applies instead.
constexpr std::array<std::pair<std::string_view, const char*>, 8> kNumbered{{
    {"VkDescriptorImageInfo-imageView", "VkWriteDescriptorSet-descriptorType-02996"},
    {"VkDescriptorImageInfo-sampler", "VkWriteDescriptorSet-descriptorType-00325"},
    {"VkBindImageMemoryInfo-memory", "VkBindImageMemoryInfo-pNext-01632"},
    {"VkFramebufferCreateInfo-pAttachments", "VkFramebufferCreateInfo-flags-02778"},
    {"VkWriteDescriptorSet-dstSet", "VkWriteDescriptorSet-dstSet-00320"},
    {"VkWriteDescriptorSet-pTexelBufferView", "VkWriteDescriptorSet-descriptorType-02994"},
    {"vkFreeCommandBuffers-pCommandBuffers", "vkFreeCommandBuffers-pCommandBuffers-00048"},
    {"vkFreeDescriptorSets-pDescriptorSets", "vkFreeDescriptorSets-pDescriptorSets-00310"},
}};

std::string vuid(std::string_view owner, std::string_view tail) {
  return "VUID-" + std::string(owner) + "-" + std::string(tail);
}

bool is_input_handle(const api::Field& field) {
  return field.kind == api::Kind::Handle && !field.output;
}

bool descends_from(const api::Field& child, const api::Field& ancestor) {
  for (HandleType type = api::handles[child.type].parent; type != HandleType::Unknown;
       type = api::handles[static_cast<size_t>(type)].parent) {
    if (type == static_cast<HandleType>(ancestor.type)) {
      return true;
    }
  }
  return false;
}

}  // namespace

const api::StructInfo& owner_of(const api::Field& field) {
  static const auto by_first_field = [] {
    std::map<const api::Field*, const api::StructInfo*> index;
    for (const api::StructInfo& type : api::structs) {
      index[type.fields.data()] = &type;
    }
    return index;
  }();
  return *std::prev(by_first_field.upper_bound(&field))->second;
}

std::string valid_handle_vuid(const api::Field& field) {
  const std::string place = std::string(owner_of(field).name) + "-" + field.name;
  if (field.validity != api::Validity::Unstated) {
    return "VUID-" + place + "-parameter";
  }
  for (const auto& [numbered_place, tail] : kNumbered) {
    if (numbered_place == place) {
      return std::string("VUID-") + tail;
    }
  }
  return {};
}

// A handle has its own "-parent" VUID if its ancestor is an argument too. Otherwise the handles of
// a struct or a command share one "-commonparent" VUID.
std::string same_parent_vuid(const api::Field& field) {
  const api::StructInfo& owner = owner_of(field);
  const auto has_ancestor = [&](const api::Field& child) {
    return is_input_handle(child) && std::string_view(owner.name).starts_with("vk") &&
           std::ranges::any_of(owner.fields, [&](const api::Field& other) {
             return is_input_handle(other) && other.shape == api::Shape::Value &&
                    descends_from(child, other);
           });
  };
  if (has_ancestor(field)) {
    return vuid(owner.name, std::string(field.name) + "-parent");
  }
  const bool shared = std::ranges::count_if(owner.fields, is_input_handle) > 1 &&
                      std::ranges::none_of(owner.fields, has_ancestor);
  return shared ? vuid(owner.name, "commonparent") : "";
}

std::string valid_descriptor_vuid(api::Command draw) {
  return vuid(api::arguments_of(draw).name, "None-08114");
}

std::string valid_commands_vuid(api::Command command) {
  const char* name = api::arguments_of(command).name;
  switch (api::describe(command).canonical) {
    case vkQueueSubmit: return vuid(name, "pCommandBuffers-00070");
    case vkQueueSubmit2: return vuid(name, "commandBuffer-03874");
    case vkCmdExecuteCommands: return vuid(name, "pCommandBuffers-00089");
    case vkEndCommandBuffer: return vuid(name, "commandBuffer-00059");
    default: return {};
  }
}

const char* valid_callback_vuid(size_t function) {
  constexpr std::array kVuids{"VUID-VkAllocationCallbacks-pfnAllocation-00632",
                              "VUID-VkAllocationCallbacks-pfnReallocation-00633",
                              "VUID-VkAllocationCallbacks-pfnFree-00634",
                              "VUID-VkAllocationCallbacks-pfnInternalAllocation-00635"};
  return kVuids[std::min(function, kVuids.size() - 1)];
}

}  // namespace vkreel::lifetime
