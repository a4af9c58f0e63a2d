#include "tests/layers/disguise/look.h"

#include <map>

#include "tests/layers/disguise/disguise.h"
#include "trace_format/api/availability.h"

namespace vkreel::test::disguise {
namespace {

constexpr VkMemoryPropertyFlags kLocal = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
constexpr VkMemoryPropertyFlags kCoherent =
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
constexpr VkMemoryPropertyFlags kCached =
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
constexpr VkQueueFlags kCopies = VK_QUEUE_TRANSFER_BIT;
constexpr VkQueueFlags kComputes = kCopies | VK_QUEUE_COMPUTE_BIT;
constexpr VkQueueFlags kDraws = kComputes | VK_QUEUE_GRAPHICS_BIT;
constexpr VkQueueFlags kBinds = VK_QUEUE_SPARSE_BINDING_BIT;
constexpr uint64_t kGiB = uint64_t{1} << 30;

VkQueueFamilyProperties queues(uint32_t count, VkQueueFlags flags) {
  return {flags, count, 64, {1, 1, 1}};
}

std::vector<VkMemoryHeap> heaps_with_small_bar() {
  return {{4 * kGiB, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT},
          {8 * kGiB, 0},
          {kGiB / 4, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}};
}

Look wide() {
  return {.name = "a wide disguise",
          .families = {queues(2, kCopies), queues(2, kComputes), queues(4, kDraws | kBinds)},
          .heaps = heaps_with_small_bar(),
          .types = {{0, 1},
                    {0, 1},
                    {kLocal, 0},
                    {kLocal, 0},
                    {kCached, 1},
                    {kCoherent, 1},
                    {kCoherent | kCached, 1},
                    {kLocal | kCoherent, 2}},
          .buffer_types = 0b11111010,
          .optimal_image_types = 0b00000101,
          .buffer_alignment = 256,
          .image_alignment = 65536,
          .granularity = 1024,
          .atom = 64,
          .pitch_alignment = 256};
}

Look narrow() {
  return {.name = "a narrow disguise",
          .families = {queues(1, kDraws | kBinds), queues(1, kCopies)},
          .heaps = heaps_with_small_bar(),
          .types = {{kCoherent, 1}, {kLocal, 0}, {kCached, 1}},
          .buffer_types = 0b111,
          .optimal_image_types = 0b010,
          .buffer_alignment = 4096,
          .image_alignment = 4096,
          .granularity = 65536,
          .atom = 256,
          .pitch_alignment = 1536,
          .first_row = 512,
          .has_24_bit_depth = false};
}

// Modelled on an H100 with driver 580.
Look nvidia() {
  return {.name = "an NVIDIA disguise",
          .families = {queues(16, kDraws | kBinds), queues(2, kCopies | kBinds),
                       queues(8, kComputes | kBinds),
                       queues(7, kCopies | kBinds | VK_QUEUE_VIDEO_DECODE_BIT_KHR),
                       queues(1, kCopies | kBinds | VK_QUEUE_OPTICAL_FLOW_BIT_NV)},
          .heaps = {{80 * kGiB, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}, {96 * kGiB, 0}},
          .types = {{0, 1},
                    {kLocal, 0},
                    {kCoherent, 1},
                    {kCoherent | kCached, 1},
                    {kLocal | kCoherent, 0}},
          .buffer_types = 0b11111,
          .optimal_image_types = 0b00011,
          .buffer_alignment = 64,
          .image_alignment = 1024,
          .uniform_offset_alignment = 64,
          .granularity = 1024,
          .atom = 64,
          .pitch_alignment = 128,
          .traits = {Trait::CaptureReplay, Trait::PlacedMappings}};
}

Look subtle() {
  return {.buffer_alignment = 1024, .image_alignment = 8192, .pitch_alignment = 768};
}

Look chosen_look() {
  const std::map<std::string_view, Look (*)()> looks{
      {"narrow", narrow}, {"nvidia", nvidia}, {"subtle", subtle}, {"wide", wide}};
  const std::map<std::string_view, std::set<Trait>> traits{
      {"capture_replay", {Trait::CaptureReplay}},
      {"drm_modifiers", {Trait::DrmModifiers}},
      {"flag_requirements", {Trait::FlagRequirements, Trait::CaptureReplay}},
      {"low_addresses", {Trait::LowAddresses}},
      {"placed_mappings", {Trait::PlacedMappings}},
      {"refused_capture_replay", {Trait::RefusedCaptureReplay, Trait::CaptureReplay}},
      {"sparse_family", {Trait::SparseFamily}}};

  insist(looks.contains(variable("DISGUISE")), "DISGUISE is wide, narrow, subtle or nvidia");
  Look chosen = looks.at(variable("DISGUISE"))();
  for (const std::string_view name : api::split_names(variable("DISGUISE_TRAITS"))) {
    insist(traits.contains(name), "DISGUISE_TRAITS names only the traits of docs/disguises.md");
    chosen.traits.insert(traits.at(name).begin(), traits.at(name).end());
  }
  return chosen;
}

}  // namespace

const Look& look() {
  static const auto* const chosen = new Look(chosen_look());
  return *chosen;
}

uint32_t memory_types_with(VkMemoryPropertyFlags flags) {
  uint32_t mask = look().types.empty() ? 1 : 0;
  for (uint32_t type = 0; type < look().types.size(); ++type) {
    mask |= (look().types[type].propertyFlags & flags) == flags ? 1U << type : 0;
  }
  return mask;
}

bool is_hidden(std::string_view name) {
  const auto hidden = api::split_names(variable("DISGUISE_HIDE"));
  const auto promotion = std::ranges::find(api::promotions, name, &api::Promotion::extension);
  const bool is_promoted = promotion != api::promotions.end() &&
                           std::string_view(promotion->successor).starts_with("VK_VERSION") &&
                           std::string_view(promotion->successor) <= "VK_VERSION_1_3";
  return std::ranges::count(hidden, name) > 0 ||
         (is_promoted && std::ranges::count(hidden, "promoted") > 0);
}

uint32_t highest_minor_version() {
  const std::string_view version = variable("DISGUISE_VERSION");
  return version.empty() ? 9 : version.back() - '0';
}

bool is_added(std::string_view name) {
  constexpr std::array kOfPlacedMappings{VK_EXT_MAP_MEMORY_PLACED_EXTENSION_NAME,
                                         VK_KHR_MAP_MEMORY_2_EXTENSION_NAME, "memoryMapPlaced",
                                         "memoryMapRangePlaced", "memoryUnmapReserve"};
  return (has(Trait::CaptureReplay) && name == "bufferDeviceAddressCaptureReplay") ||
         (has(Trait::DrmModifiers) && name == VK_EXT_IMAGE_DRM_FORMAT_MODIFIER_EXTENSION_NAME) ||
         (has(Trait::PlacedMappings) && std::ranges::count(kOfPlacedMappings, name) > 0);
}

}  // namespace vkreel::test::disguise
