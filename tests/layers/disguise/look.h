// The properties that each disguise reports, and which traits it has.
#pragma once

#include <set>
#include <string_view>
#include <vector>

#include "trace_format/api/access.h"

namespace vkreel::test::disguise {

enum class Trait {
  CaptureReplay,
  DrmModifiers,
  FlagRequirements,
  LowAddresses,
  PlacedMappings,
  RefusedCaptureReplay,
  SparseFamily,
};

struct Look {
  const char* name = nullptr;  // Null to keep the driver's properties, types and families.
  std::vector<VkQueueFamilyProperties> families = {};
  std::vector<VkMemoryHeap> heaps = {};
  std::vector<VkMemoryType> types = {};
  uint32_t buffer_types = 1;
  uint32_t optimal_image_types = 1;
  uint64_t buffer_alignment = 1;
  uint64_t image_alignment = 1;
  uint64_t uniform_offset_alignment = 1;
  uint64_t granularity = 1;
  uint64_t atom = 1;
  uint64_t pitch_alignment = 1;
  uint64_t first_row = 0;
  bool has_24_bit_depth = true;
  std::set<Trait> traits = {};
};

const Look& look();

inline bool has(Trait trait) { return look().traits.contains(trait); }

// A bit for each memory type that has all these flags. The driver's own type has every flag.
uint32_t memory_types_with(VkMemoryPropertyFlags flags);

inline bool type_has(uint32_t type, VkMemoryPropertyFlags flags) {
  return (memory_types_with(flags) >> type & 1U) != 0;
}

// Whether DISGUISE_HIDE hides this extension or feature.
bool is_hidden(std::string_view name);

uint32_t highest_minor_version();

// Whether the layer offers this extension or feature, and serves it without the driver.
bool is_added(std::string_view name);

}  // namespace vkreel::test::disguise
