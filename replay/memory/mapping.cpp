#include "replay/memory/mapping.h"

#include "vk_common/memory_binding.h"

namespace vkreel::replay {
namespace {

std::span<std::byte> bytes_at(const Mapping& mapping, Range range) {
  if (range.begin < mapping.begin || range.end - mapping.begin > mapping.bytes.size()) {
    throw Error("a recorded write lies outside the mapped memory");
  }
  return mapping.bytes.subspan(range.begin - mapping.begin, range.size());
}

// Flushes or invalidates only the atoms that the range touches: the device may be writing others.
template <api::Command Which>
void synchronise(const Mapping& mapping, Range range) {
  if (mapping.atom_size == 0 || range.empty()) {
    return;
  }
  const uint64_t begin = std::max(range.begin - range.begin % mapping.atom_size, mapping.begin);
  const uint64_t end = common::round_up(range.end, mapping.atom_size);
  const VkMappedMemoryRange atoms{
      VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, mapping.memory, begin,
      end <= mapping.begin + mapping.bytes.size() ? end - begin : VK_WHOLE_SIZE};
  gpu::require(mapping.device->call<Which>(1U, &atoms), api::describe(Which).name);
}

}  // namespace

void Mapping::write(const trace::WrittenRun& run) const {
  const Range range{run.offset, run.offset + run.size};
  const std::span<std::byte> target = bytes_at(*this, range);
  // A flush writes whole atoms, so the bytes around the write must be up to date first.
  if (atom_size != 0 &&
      (!run.masks.empty() || range.begin % atom_size != 0 || range.end % atom_size != 0)) {
    synchronise<api::Command::vkInvalidateMappedMemoryRanges>(*this, range);
  }
  run.copy_to(target.data());
  synchronise<api::Command::vkFlushMappedMemoryRanges>(*this, range);
}

Bytes Mapping::read(Range range) const {
  const Bytes source = bytes_at(*this, range);
  synchronise<api::Command::vkInvalidateMappedMemoryRanges>(*this, range);
  return source;
}

}  // namespace vkreel::replay
