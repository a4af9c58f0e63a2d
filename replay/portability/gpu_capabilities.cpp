#include "replay/portability/gpu_capabilities.h"

#include "trace_format/codec/encoder.h"
#include "trace_format/container/reader.h"

namespace vkreel::portability {
namespace {

using enum api::Command;

// Their encodings are compared, since those leave out padding and what follows a string's end.
template <typename Plain>
bool has_equal_fields(Plain left, Plain right) {
  ByteBuffer first;
  ByteBuffer second;
  codec::encode_again(api::describe<Plain>(), {&left, {}}, first);
  codec::encode_again(api::describe<Plain>(), {&right, {}}, second);
  return std::ranges::equal(first.bytes(), second.bytes());
}

// Heap sizes are not compared, as a heap of shared memory grows with the machine's RAM.
bool has_equal_types(const VkPhysicalDeviceMemoryProperties& left,
                     const VkPhysicalDeviceMemoryProperties& right) {
  const auto types = [](const VkPhysicalDeviceMemoryProperties& memory) {
    return std::span(memory.memoryTypes)
        .first(std::min(memory.memoryTypeCount, VK_MAX_MEMORY_TYPES));
  };
  return std::ranges::equal(types(left), types(right), has_equal_fields<VkMemoryType>);
}

void add_features(GpuCapabilities& capabilities, const api::FunctionTable& vk, VkPhysicalDevice gpu,
                  const CapabilityNames& names) {
  FeatureChain chain;
  chain.head.features = capabilities.features;
  if (capabilities.version >= VK_API_VERSION_1_1) {
    for (const api::StructId type : api::feature_structs) {
      if (has_any(names, api::struct_providers[type])) {
        chain.at(type);
      }
    }
    vk.call<vkGetPhysicalDeviceFeatures2>(gpu, &chain.head);
  }
  api::for_each_feature(&chain.head, [&](const auto& type, const auto& field, VkBool32 value) {
    if (value != VK_FALSE) {
      capabilities.supported_features.insert({api::id_of(type), &field});
    }
  });
}

void add_shader_properties(GpuCapabilities& capabilities, const api::FunctionTable& vk,
                           VkPhysicalDevice gpu, const CapabilityNames& names) {
  auto floats = api::make<VkPhysicalDeviceFloatControlsProperties>();
  const bool has_floats =
      has_any(names, api::struct_providers[api::Described<decltype(floats)>::kId]);
  auto subgroup = api::make<VkPhysicalDeviceSubgroupProperties>(has_floats ? &floats : nullptr);
  auto sizes = api::make<VkPhysicalDeviceSubgroupSizeControlProperties>(&subgroup);
  auto properties = api::make<VkPhysicalDeviceProperties2>(&subgroup);
  if (has_any(names, api::struct_providers[api::Described<decltype(sizes)>::kId])) {
    properties.pNext = &sizes;
  }
  if (capabilities.version >= VK_API_VERSION_1_1) {
    vk.call<vkGetPhysicalDeviceProperties2>(gpu, &properties);
  }
  capabilities.subgroup_sizes = {sizes.minSubgroupSize, sizes.maxSubgroupSize};
  capabilities.shader_properties = shader_properties(&subgroup, &floats);
}

void add_formats(GpuCapabilities& capabilities, const api::FunctionTable& vk, VkPhysicalDevice gpu,
                 const CapabilityNames& names) {
  std::set<uint64_t> unknown;
  for (const api::ValueProviders& value : api::value_providers) {
    if (api::enums[value.type].name == std::string_view("VkFormat") &&
        !has_any(names, value.providers)) {
      unknown.insert(value.value);
    }
  }
  for (const api::FormatInfo& info : api::formats) {
    if (!unknown.contains(info.format)) {
      vk.call<vkGetPhysicalDeviceFormatProperties>(gpu, info.format,
                                                   &capabilities.formats[info.format]);
    }
  }
}

}  // namespace

bool has_any(const CapabilityNames& names, api::Providers providers) {
  return std::ranges::any_of(api::split_names(providers),
                             [&](std::string_view name) { return names.contains(name); });
}

CapabilityNames versions_up_to(uint32_t version) {
  CapabilityNames names;
  for (uint32_t minor = 0; minor <= VK_API_VERSION_MINOR(version); ++minor) {
    names.insert(api::version_name(VK_MAKE_API_VERSION(0, 1, minor, 0)));
  }
  return names;
}

void* FeatureChain::at(api::StructId type) {
  if (type == api::Described<VkPhysicalDeviceFeatures>::kId) {
    return &head.features;
  }
  std::vector<uint64_t>& link = links_[type];
  if (link.empty()) {
    link.resize(api::structs[type].size / sizeof(uint64_t) + 1);
    api::store(link.data(), api::structs[type].s_type);
    api::set_next_link(link.data(), std::exchange(head.pNext, link.data()));
  }
  return link.data();
}

void FeatureChain::enable(Feature feature) {
  api::store<VkBool32>(api::address_of(*feature.field, at(feature.type)), VK_TRUE);
}

bool GpuProperties::is_same_as(const GpuProperties& other) const {
  return has_equal_fields(properties, other.properties) &&
         has_equal_fields(features, other.features) && has_equal_types(memory, other.memory) &&
         std::ranges::equal(families, other.families, has_equal_fields<VkQueueFamilyProperties>);
}

GpuProperties recorded_gpu_properties(const trace::Facts& facts, ObjectId physical_device) {
  const fb::PhysicalDevice* gpu = trace::find(facts.physical_devices, physical_device);
  if (gpu == nullptr) {
    return {};
  }
  const Bytes families = trace::view(gpu->queue_families());
  GpuProperties hardware{
      trace::unpack<VkPhysicalDeviceProperties>(gpu->properties()),
      trace::unpack<VkPhysicalDeviceFeatures>(gpu->features()),
      trace::unpack<VkPhysicalDeviceMemoryProperties>(gpu->memory_properties()),
      std::vector<VkQueueFamilyProperties>(families.size() / sizeof(VkQueueFamilyProperties))};
  const auto into = std::as_writable_bytes(std::span(hardware.families));
  std::ranges::copy(families.first(into.size()), into.begin());
  return hardware;
}

GpuProperties gpu_properties_of(const api::FunctionTable& functions, VkPhysicalDevice gpu) {
  GpuProperties hardware;
  functions.call<vkGetPhysicalDeviceProperties>(gpu, &hardware.properties);
  functions.call<vkGetPhysicalDeviceFeatures>(gpu, &hardware.features);
  functions.call<vkGetPhysicalDeviceMemoryProperties>(gpu, &hardware.memory);
  hardware.families =
      functions.enumerate<vkGetPhysicalDeviceQueueFamilyProperties, VkQueueFamilyProperties>(gpu);
  return hardware;
}

CapabilityNames extensions_of(const api::FunctionTable& functions, VkPhysicalDevice gpu) {
  CapabilityNames names;
  for (const auto& extension :
       functions.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(gpu,
                                                                                        nullptr)) {
    names.insert(extension.extensionName);
  }
  return names;
}

VkFormatProperties GpuCapabilities::format(VkFormat which) const {
  const auto found = formats.find(which);
  return found != formats.end() ? found->second : VkFormatProperties{};
}

GpuCapabilities capabilities_of(const api::FunctionTable& functions, VkPhysicalDevice gpu,
                                uint32_t instance_version) {
  GpuCapabilities capabilities;
  static_cast<GpuProperties&>(capabilities) = gpu_properties_of(functions, gpu);
  capabilities.version = VK_MAKE_API_VERSION(
      0, 1,
      VK_API_VERSION_MINOR(std::min(
          {capabilities.properties.apiVersion, instance_version, VK_HEADER_VERSION_COMPLETE})),
      0);
  capabilities.extensions = extensions_of(functions, gpu);
  CapabilityNames names = versions_up_to(capabilities.version);
  names.insert(capabilities.extensions.begin(), capabilities.extensions.end());
  add_features(capabilities, functions, gpu, names);
  add_shader_properties(capabilities, functions, gpu, names);
  add_formats(capabilities, functions, gpu, names);
  capabilities.image_limits = [&functions, gpu](const VkImageCreateInfo& info) {
    VkImageFormatProperties limits{};
    const VkResult result = functions.call<vkGetPhysicalDeviceImageFormatProperties>(
        gpu, info.format, info.imageType, info.tiling, info.usage, info.flags, &limits);
    return result == VK_SUCCESS ? std::optional(limits) : std::nullopt;
  };
  return capabilities;
}

CapabilityNames shader_properties(const VkPhysicalDeviceSubgroupProperties* subgroup,
                                  const VkPhysicalDeviceFloatControlsProperties* floats) {
  CapabilityNames names;
  for (const api::Enumerator& bit : api::find_enum("VkSubgroupFeatureFlagBits")->values) {
    if (subgroup == nullptr || (subgroup->supportedOperations & bit.value) != 0) {
      names.insert(bit.name);
    }
  }
  for (const api::Field& field : api::describe<VkPhysicalDeviceFloatControlsProperties>().fields) {
    if (field.kind == api::Kind::Bool &&
        (floats == nullptr || api::load<VkBool32>(api::address_of(field, floats)) != VK_FALSE)) {
      names.insert(field.name);
    }
  }
  return names;
}

}  // namespace vkreel::portability
