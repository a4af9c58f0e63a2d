#include "capture_layer/facts.h"

#include "capture_layer/call.h"
#include "gpu_support/capture_replay.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;

void describe_physical_device(Call& call, const Object& object) {
  const api::FunctionTable& vk = call.dispatch->functions();
  const auto handle = api::make_handle<VkPhysicalDevice>(object.key.handle);
  VkPhysicalDeviceProperties properties{};
  VkPhysicalDeviceFeatures features{};
  VkPhysicalDeviceMemoryProperties memory{};
  vk.call<vkGetPhysicalDeviceProperties>(handle, &properties);
  vk.call<vkGetPhysicalDeviceFeatures>(handle, &features);
  vk.call<vkGetPhysicalDeviceMemoryProperties>(handle, &memory);
  const auto families =
      vk.enumerate<vkGetPhysicalDeviceQueueFamilyProperties, VkQueueFamilyProperties>(handle);

  trace::Builder out;
  write_fact(call.thread.stream, out,
             fb::CreatePhysicalDevice(
                 out, object.id, trace::create_bytes(out, call.encode_struct(properties).bytes()),
                 trace::create_bytes(out, call.encode_struct(features).bytes()),
                 trace::create_bytes(out, call.encode_struct(memory).bytes()),
                 trace::create_bytes(out, std::as_bytes(std::span(families)))));
}

template <typename CreateInfo>
void describe_enabled(Call& call, const Object& object, ObjectId physical_device,
                      const CreateInfo& info) {
  const auto enabled = api::items(info.ppEnabledExtensionNames, info.enabledExtensionCount);
  const std::vector<std::string> names(enabled.begin(), enabled.end());
  for (const std::string& name : names) {
    // An unknown instance extension can get here: the loader lists those, and no layer can hide
    // them.
    if (api::find_extension(name) == nullptr) {
      call.note("unknown extension " + name);
    }
  }
  bool has_addresses = false;
  bool keeps_addresses = false;
  if constexpr (std::is_same_v<CreateInfo, VkDeviceCreateInfo>) {
    has_addresses = gpu::enables_addresses(info);
    keeps_addresses = find_dispatch(api::make_handle<VkDevice>(object.key.handle))->keeps_addresses;
  }
  trace::Builder out;
  write_fact(call.thread.stream, out,
             fb::CreateEnabled(out, object.id, physical_device, out.CreateVectorOfStrings(names),
                               has_addresses, keeps_addresses));
}

}  // namespace

void write_device_facts(Call& call) {
  for (const Object* object : call.thread.new_objects) {
    if (object->type == Type::VkPhysicalDevice) {
      describe_physical_device(call, *object);
    } else if (object->type == Type::VkInstance) {
      describe_enabled(call, *object, 0,
                       *call.arguments<api::args::vkCreateInstance>().pCreateInfo);
    } else if (object->type == Type::VkDevice) {
      const auto& create = call.arguments<api::args::vkCreateDevice>();
      describe_enabled(call, *object, call.id_of<Type::VkPhysicalDevice>(create.physicalDevice),
                       *create.pCreateInfo);
    }
  }
}

}  // namespace vkreel::layer
