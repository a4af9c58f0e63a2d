#include "trace_format/api/profile.h"

#include <charconv>
#include <cmath>
#include <utility>

#include "base/error.h"
#include "trace_format/api/availability.h"

namespace vkreel::api {
namespace {

// The words are NAME, -NAME for a missing property, or NAME=NUMBER,NUMBER... for a limit, the
// version or a format.
constexpr std::string_view kVersionWord = "version";
constexpr std::string_view kFormatWord = "format";

void append_word(std::string& text, std::string_view name, const std::vector<double>& numbers) {
  text.append(" ").append(name);
  for (char separator = '='; const double number : numbers) {
    std::array<char, 32> digits{};
    text += std::exchange(separator, ',');
    text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  }
}

std::vector<double> parse_numbers(std::string_view text) {
  std::vector<double> numbers;
  for (const char* next = text.begin(); next != text.end();) {
    const auto [end, error] = std::from_chars(next + 1, text.end(), numbers.emplace_back());
    if (error != std::errc() || !std::isfinite(numbers.back())) {
      throw Error("'" + std::string(text) + "' is not a list of numbers");
    }
    next = end;
  }
  return numbers;
}

uint32_t word_of(double number) {
  return static_cast<uint32_t>(std::clamp<double>(number, 0, UINT32_MAX));
}

// Only limits that a replay cannot emulate are narrowed. The host decides a mapping's alignment.
std::optional<double> stricter(std::string_view name, double own, double other) {
  if (name.ends_with("SampleCounts")) {
    return word_of(own) & word_of(other);
  }
  if (name.starts_with("max") && other < own) {
    return std::max(other, 0.0);
  }
  const bool is_least = name.starts_with("min") && name != "minMemoryMapAlignment";
  return is_least && other > own ? std::optional(std::min<double>(other, INT32_MAX)) : std::nullopt;
}

}  // namespace

std::string Profile::to_text() const {
  std::string text;
  append_word(text, kVersionWord, {static_cast<double>(version)});
  for (const std::string& name : names) {
    append_word(text, name, {});
  }
  for (const std::string& name : missing_properties) {
    append_word(text, "-" + name, {});
  }
  for (const auto& [name, values] : limits) {
    append_word(text, name, values);
  }
  for (const auto& [format, has] : formats) {
    const std::array<uint32_t, 4> words{static_cast<uint32_t>(format), has.linearTilingFeatures,
                                        has.optimalTilingFeatures, has.bufferFeatures};
    append_word(text, kFormatWord, {words.begin(), words.end()});
  }
  return text.substr(1);
}

Profile Profile::parse(std::string_view text) {
  Profile profile;
  for (const std::string_view word : split_names(text)) {
    const std::string_view name = word.substr(0, word.find('='));
    const std::vector<double> numbers = parse_numbers(word.substr(name.size()));
    if (name.starts_with('-')) {
      profile.missing_properties.emplace(name.substr(1));
    } else if (numbers.empty()) {
      profile.names.emplace(name);
    } else if (name == kVersionWord) {
      profile.version = word_of(numbers[0]);
    } else if (name == kFormatWord && numbers.size() == 4) {
      profile.formats[static_cast<VkFormat>(word_of(numbers[0]))] = {
          word_of(numbers[1]), word_of(numbers[2]), word_of(numbers[3])};
    } else {
      profile.limits.emplace(name, numbers);
    }
  }
  return profile;
}

void Profile::narrow(VkPhysicalDeviceProperties& properties) const {
  if (VK_API_VERSION_MINOR(version) < VK_API_VERSION_MINOR(properties.apiVersion)) {
    properties.apiVersion = version;
  }
  for (const Field& field : describe<VkPhysicalDeviceLimits>().fields) {
    const auto other = limits.find(field.name);
    const std::vector<double> own = limit_values(field, properties.limits);
    for (size_t i = 0; other != limits.end() && i < std::min(own.size(), other->second.size());
         ++i) {
      std::byte* element = address_of(field, &properties.limits) + i * field.element_size;
      const std::optional<double> value = stricter(field.name, own[i], other->second[i]);
      if (value && field.kind == Kind::Float) {
        store(element, static_cast<float>(*value));
      } else if (value) {
        store_unsigned(element, field.element_size, static_cast<int64_t>(*value));
      }
    }
  }
}

// Each property is in two structs: its extension's, and that of the version which absorbed it.
void Profile::narrow_shader_properties(void* chain) const {
  VkSubgroupFeatureFlags missing_operations = 0;
  for (const Enumerator& bit : find_enum("VkSubgroupFeatureFlagBits")->values) {
    missing_operations |= missing_properties.contains(bit.name) ? bit.value : 0;
  }
  for (auto* link = static_cast<VkBaseOutStructure*>(chain); link != nullptr; link = link->pNext) {
    const StructInfo* type = find_struct(link->sType);
    if (type == &describe<VkPhysicalDeviceSubgroupProperties>()) {
      as<VkPhysicalDeviceSubgroupProperties>(link).supportedOperations &= ~missing_operations;
    } else if (type == &describe<VkPhysicalDeviceVulkan11Properties>()) {
      as<VkPhysicalDeviceVulkan11Properties>(link).subgroupSupportedOperations &=
          ~missing_operations;
    } else if (type != nullptr) {
      for_each_feature_of(*type, link, [&](const StructInfo&, const Field& field, VkBool32& has) {
        has = missing_properties.contains(field.name) ? VK_FALSE : has;
      });
    }
  }
}

bool Profile::narrow(const ImageKind& image, VkImageFormatProperties& properties) const {
  const auto limit = [this](const char* name) {
    const auto found = limits.find(name);
    return found != limits.end() ? word_of(found->second[0]) : UINT32_MAX;
  };
  const uint32_t side = limit(image.type == VK_IMAGE_TYPE_1D   ? "maxImageDimension1D"
                              : image.type == VK_IMAGE_TYPE_2D ? "maxImageDimension2D"
                                                               : "maxImageDimension3D");
  for (uint32_t* each :
       {&properties.maxExtent.width, &properties.maxExtent.height, &properties.maxExtent.depth}) {
    *each = std::min(*each, side);
  }
  properties.maxArrayLayers = std::min(properties.maxArrayLayers, limit("maxImageArrayLayers"));
  const FormatInfo* info = find_format(image.format);
  properties.sampleCounts &= VK_SAMPLE_COUNT_1_BIT | limit(info != nullptr && info->depth_bits != 0
                                                               ? "framebufferDepthSampleCounts"
                                                               : "framebufferColorSampleCounts");
  const VkFormatProperties other = format_features(image.format);
  return features_for(image.tiling, other) != 0 && unsupported_usage(image, other) == 0;
}

VkFormatFeatureFlags features_for(VkImageTiling tiling, const VkFormatProperties& format) {
  return tiling == VK_IMAGE_TILING_LINEAR ? format.linearTilingFeatures
                                          : format.optimalTilingFeatures;
}

VkImageUsageFlags unsupported_usage(const ImageKind& image, const VkFormatProperties& format) {
  VkImageUsageFlags unsupported = 0;
  for (const auto& [usage, features] : kUsageFeatures) {
    unsupported |= (features_for(image.tiling, format) & features) == 0 ? usage : 0;
  }
  // With extended usage, the views' formats must support the usage, not the image's format.
  return (image.flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT) != 0 ? 0 : unsupported & image.usage;
}

VkFormatProperties Profile::format_features(VkFormat format) const {
  const auto found = formats.find(format);
  const VkFormatFeatureFlags otherwise = formats.empty() ? UINT32_MAX : 0;
  return found != formats.end() ? found->second
                                : VkFormatProperties{otherwise, otherwise, otherwise};
}

std::vector<double> limit_values(const Field& field, const VkPhysicalDeviceLimits& limits) {
  std::vector<double> values;
  for (size_t i = 0; i < field.length.constant; ++i) {
    const std::byte* element = address_of(field, &limits) + i * field.element_size;
    values.push_back(field.kind == Kind::Float ? load<float>(element)
                     : field.kind == Kind::Signed
                         ? static_cast<double>(load<int32_t>(element))
                         : static_cast<double>(load_unsigned(element, field.element_size)));
  }
  return values;
}

}  // namespace vkreel::api
