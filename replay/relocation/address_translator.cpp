#include "replay/relocation/address_translator.h"

#include <fmt/format.h>

#include "base/text.h"
#include "replay/addresses/arguments.h"
#include "replay/relocation/ray_tracing_properties.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
using addresses::AddressKind;
using addresses::CandidateUse;
namespace args = api::args;

const char* place_name(const api::StructInfo& owner) {
  return &owner == &api::describe<VkSpecializationInfo>() ? "specialization_constants"
         : &owner == &api::describe<VkShaderModuleCreateInfo>() ||
                 &owner == &api::describe<VkShaderCreateInfoEXT>()
             ? "shader_code"
             : "inline_updates";
}

}  // namespace

void AddressTranslator::query_address(const ReplayCall& step) {
  if (step.command() == vkGetRayTracingShaderGroupHandlesKHR) {
    query_group_handles(step);
    return;
  }
  step.invoke();
  for (addresses::AddressEntry& recorded : scanner_.returned()) {
    if (step.command() == vkGetAccelerationStructureHandleNV) {
      note_replayed_value(
          recorded,
          api::load<uint64_t>(step.arguments<args::vkGetAccelerationStructureHandleNV>().pData));
      continue;
    }
    const auto lead =
        step.device->front_paddings.find(api::load<VkBuffer>(step.decoded.handles.back().location));
    note_replayed_value(
        recorded,
        api::load<uint64_t>(api::address_of(*step.recorded.info().result, step.decoded.value)) +
            (recorded.kind == AddressKind::Buffer && lead != step.device->front_paddings.end()
                 ? lead->second
                 : 0));
  }
}

void AddressTranslator::note_replayed_value(addresses::AddressEntry& recorded, uint64_t now) {
  if (now == 0 && recorded.value != 0) {
    throw Error("the driver gives no address");
  }
  recorded.translated = now;
  addresses::AddressEntry own = recorded;
  std::swap(own.value, own.translated);
  if (replayed_.add(own) && now == recorded.value) {
    ++state_.report.addresses.unchanged;
  }
}

void AddressTranslator::query_group_handles(const ReplayCall& step) {
  const auto& get = step.arguments<args::vkGetRayTracingShaderGroupHandlesKHR>();
  const size_t size =
      binding_table_limits(*step.device, step.recorded.command != step.command()).handle_size;
  if (size != scanner_.handle_size() && !scanner_.returned().empty()) {
    throw Error(fmt::format(
        "shader group handles have {} bytes here, and the program's tables are laid out for {}",
        size, scanner_.handle_size()));
  }
  step.invoke();
  const auto* next = static_cast<const std::byte*>(get.pData);
  for (addresses::AddressEntry& recorded : scanner_.returned()) {
    const Bytes now(std::exchange(next, next + size), size);
    auto own = addresses::shader_group_entry(recorded.object, recorded.device, now);
    if (recorded.value == 0 && own) {
      throw Error("a shader group's handle was all zeros, and so cannot be found in its tables");
    }
    recorded.translated = number_of(now);
    if (own) {
      own->translated = number_of(recorded.handle);
      replayed_.add(*own);
    }
  }
}

uint64_t AddressTranslator::number_of(Bytes handle) {
  const auto [entry, is_new] =
      handle_numbers_.try_emplace({handle.begin(), handle.end()}, handles_.size());
  if (is_new) {
    handles_.emplace_back(entry->first);
  }
  return entry->second;
}

// Where nothing shows which it is, a stale address would do more harm than a changed number.
bool AddressTranslator::is_address(const Sighting& sighting) const {
  const CandidateUse verdict = verdicts_.use_of(sighting);
  return sighting.translated != 0 && (verdict == CandidateUse::Address ||
                                      (verdict == CandidateUse::Unseen && !sighting.is_unlikely));
}

Bytes AddressTranslator::replacement(const Sighting& sighting) const {
  return sighting.kind == AddressKind::ShaderGroup ? handles_.at(sighting.translated)
                                                   : bytes_of(sighting.translated);
}

void AddressTranslator::count(const Sighting& sighting, bool is_rewritten, const char* place) {
  AddressCounts& counts = state_.report.addresses;
  const bool differs = sighting.kind == AddressKind::ShaderGroup
                           ? api::load<uint64_t>(replacement(sighting).data()) != sighting.value
                           : sighting.translated != sighting.value;
  if (sighting.serial <= counted_ || !differs) {
    return;
  }
  if (is_rewritten) {
    ++counts.by_place[place];
    ++counts.by_kind[sighting.kind == AddressKind::ShaderGroup ? "group_handles"
                     : sighting.kind == AddressKind::Object    ? "object_references"
                                                               : "buffer_addresses"];
    counts.unconfirmed += verdicts_.use_of(sighting) == CandidateUse::Unseen ? 1 : 0;
  } else {
    counts.kept_as_data += sighting.is_unlikely ? 0 : 1;
  }
}

// The bytes begin at that offset.
void AddressTranslator::patch(std::span<std::byte> bytes, uint64_t offset,
                              std::vector<const Sighting*> sightings, const char* place) {
  std::ranges::sort(sightings, {}, [this](const Sighting* each) {
    return std::tuple(verdicts_.use_of(*each) != CandidateUse::Address, each->is_unlikely,
                      each->kind, ~each->target, each->offset);
  });
  RangeSet taken;
  for (const Sighting* sighting : sightings) {
    if (sighting->translated == 0 || taken.overlaps(sighting->range())) {
      continue;
    }
    const bool is_rewritten = is_address(*sighting);
    count(*sighting, is_rewritten, place);
    if (const Range part = sighting->range().within({offset, offset + bytes.size()});
        is_rewritten && !part.empty()) {
      taken.add(sighting->range());
      std::ranges::copy(replacement(*sighting).subspan(part.begin - sighting->offset, part.size()),
                        &bytes[part.begin - offset]);
    }
  }
}

// Goes beyond what the host wrote only to complete an address, or to undo one.
Range AddressTranslator::translate(const addresses::AddressScanner::Change& change,
                                   const char* place, bool undoes) {
  Range range = change.written;
  std::vector<const Sighting*> sightings;
  const auto take_in = [&](const Sighting& each) {
    if (is_address(each)) {
      range = {std::min(range.begin, each.offset), std::max(range.end, each.range().end)};
    }
  };
  if (change.has_candidates) {
    const addresses::CandidateMap& all = scanner_.candidates(change.storage);
    std::ranges::for_each(std::span(change.dropped).first(undoes ? change.dropped.size() : 0),
                          take_in);
    addresses::for_each_overlapping(all, change.written, take_in);
    addresses::for_each_overlapping(all, range,
                                    [&](const Sighting& each) { sightings.push_back(&each); });
  }
  translated_.resize(range.size());
  scanner_.read(change.storage, range.begin, translated_);
  patch(translated_, range.begin, std::move(sightings), place);
  return range;
}

// The rest of what was an address goes back to the recorded bytes, unless the device has written
// it.
void AddressTranslator::undo(const Sighting& dropped, ObjectId space, Range written,
                             HostMemoryAccess& memory) const {
  RangeSet rest(is_address(dropped) ? dropped.range() : Range{});
  rest.remove(written);
  for (const Range part : rest.ranges()) {
    std::vector<std::byte> held(part.size());
    memory.read(space, part.begin, held);
    if (std::ranges::equal(
            held, replacement(dropped).subspan(part.begin - dropped.offset, part.size()))) {
      scanner_.read(space, part.begin, held);
      memory.write(space, part.begin, held);
    }
  }
}

void AddressTranslator::apply(const fb::HostWrite& write, HostMemoryAccess& memory) {
  scanner_.observe(write, [&](const addresses::AddressScanner::Change& change) {
    const Range range = translate(change, "memory", false);
    for (const Sighting& dropped : change.dropped) {
      undo(dropped, change.storage, range, memory);
    }
    memory.write(change.storage, range.begin, translated_);
    counted_ = scanner_.last_serial();
  });
}

// The device may have put something else there since the host wrote the old value.
void AddressTranslator::update_memory(HostMemoryAccess& memory) {
  scanner_.commit_returned([&](const addresses::AddressScanner::Change& change) {
    std::vector<std::byte> held(change.written.size());
    std::vector<std::byte> recorded(held.size());
    memory.read(change.storage, change.written.begin, held);
    scanner_.read(change.storage, change.written.begin, recorded);
    bool is_hosts = held == recorded;
    const auto compare = [&](const Sighting& each) {
      is_hosts |= each.translated != 0 && std::ranges::equal(replacement(each), held);
    };
    std::ranges::for_each(change.dropped, compare);
    addresses::for_each_overlapping(scanner_.candidates(change.storage), change.written, compare);
    const Range range = translate(change, "memory", true);
    if (is_hosts && translated_ != held) {
      memory.write(change.storage, range.begin, translated_);
    }
    counted_ = scanner_.last_serial();
  });
  counted_ = scanner_.last_serial();
}

void AddressTranslator::rewrite_push(const ReplayCall& step,
                                     const addresses::AddressScanner::Change& change) {
  const Range range = translate(change, "push_constants", true);
  const auto replace = [&](auto& info) {
    info.offset = static_cast<uint32_t>(range.begin);
    info.size = static_cast<uint32_t>(range.size());
    info.pValues = step.arena.copy_all(Bytes(translated_)).data();
  };
  if (step.command() == vkCmdPushConstants) {
    replace(step.arguments<args::vkCmdPushConstants>());
  } else {
    replace(edit(step.arguments<args::vkCmdPushConstants2>().pPushConstantsInfo));
  }
}

void AddressTranslator::rewrite(const ReplayCall& step) {
  if (const auto& pushed = scanner_.pushed()) {
    if (pushed->has_candidates) {
      rewrite_push(step, *pushed);
    }
    return;
  }
  for (const auto& [bytes, owner, found] : scanner_.data()) {
    std::vector<const Sighting*> sightings;
    for (const Sighting& each : found) {
      sightings.push_back(&each);
    }
    patch(bytes, 0, std::move(sightings), place_name(*owner));
  }
  if (portability::is_getter(step.recorded.command) || step.device == nullptr) {
    return;
  }
  addresses::for_each_address(step.recorded.command, step.decoded.value, [&](uint64_t& address) {
    const addresses::AddressEntry* buffer =
        scanner_.table().find_buffer(scanner_.device(), address);
    if (buffer != nullptr && buffer->translated != 0) {
      address = buffer->translated + (address - buffer->value);
      if (buffer->translated != buffer->value) {
        ++state_.report.addresses.by_place["arguments"];
        ++state_.report.addresses.by_kind["buffer_addresses"];
      }
    } else if (!state_.options.faithful) {
      throw Error("the device address " + hex(address) +
                  " is in no live buffer whose address the program has asked for");
    }
  });
}

void AddressTranslator::restore_known(ObjectId memory, uint64_t offset,
                                      std::span<std::byte> bytes) const {
  const Range range{offset, offset + bytes.size()};
  addresses::for_each_overlapping(scanner_.candidates(memory), range, [&](const Sighting& each) {
    const Range part = each.range().within(range);
    const auto held = bytes.subspan(part.begin - offset, part.size());
    if (is_address(each) && std::ranges::equal(held, replacement(each).subspan(
                                                         part.begin - each.offset, part.size()))) {
      scanner_.read(memory, part.begin, held);
    }
  });
}

void AddressTranslator::restore_all(ObjectId memory, uint64_t offset,
                                    std::span<std::byte> bytes) const {
  const std::vector<std::byte> before(bytes.begin(), bytes.end());
  restore_known(memory, offset, bytes);
  size_t done = 0;
  replayed_.search(scanner_.device_of(memory), before,
                   [&](size_t at, const addresses::AddressEntry& entry, uint64_t value) {
                     const uint64_t address = entry.translated + (value - entry.value);
                     if (at >= done) {
                       std::ranges::copy(entry.kind == AddressKind::ShaderGroup
                                             ? handles_.at(entry.translated)
                                             : bytes_of(address),
                                         &bytes[at]);
                       done = at + entry.width();
                     }
                   });
}

AddressTranslator::BufferOffset AddressTranslator::locate(uint64_t address) const {
  const addresses::AddressEntry* buffer = replayed_.find_buffer(scanner_.device(), address);
  return buffer != nullptr ? BufferOffset{buffer->object, address - buffer->value} : BufferOffset{};
}

void AddressTranslator::forget(ObjectId object) {
  scanner_.forget(object);
  replayed_.forget(object);
}

}  // namespace vkreel::replay
