#include "replay/relocation/address_translator.h"

#include <fmt/format.h>

#include "base/text.h"
#include "replay/addresses/arguments.h"
#include "replay/relocation/ray_tracing_properties.h"

namespace vkreel::replay {
namespace {

using addresses::AddressKind;
using addresses::CandidateUse;

const char* place_name(const api::StructInfo& owner) {
  return &owner == &api::describe<VkSpecializationInfo>() ? "specialization_constants"
         : &owner == &api::describe<VkShaderModuleCreateInfo>() ||
                 &owner == &api::describe<VkShaderCreateInfoEXT>()
             ? "shader_code"
             : "inline_updates";
}

}  // namespace

void AddressTranslator::query_address(const ReplayCall& call) {
  if (call.command() == vkGetRayTracingShaderGroupHandlesKHR) {
    query_group_handles(call);
    return;
  }
  call.invoke();
  for (addresses::AddressEntry& recorded : scanner_.returned()) {
    if (call.command() == vkGetAccelerationStructureHandleNV) {
      note_replayed_value(
          recorded,
          api::load<uint64_t>(call.arguments<args::vkGetAccelerationStructureHandleNV>().pData));
      continue;
    }
    // The program's address is that of its own first byte, behind any padding.
    const ReplayObject* buffer =
        recorded.kind == AddressKind::Buffer ? state_.objects.find(recorded.object) : nullptr;
    const uint64_t padding = portability::front_padding_of(
        call.device->front_paddings,
        api::make_handle<VkBuffer>(buffer != nullptr ? buffer->handle : 0));
    note_replayed_value(recorded, api::load<uint64_t>(api::address_of(*call.recorded.info().result,
                                                                      call.decoded.value)) +
                                      padding);
  }
}

void AddressTranslator::note_replayed_value(addresses::AddressEntry& recorded, uint64_t now) {
  if (now == 0 && recorded.value != 0) {
    throw Error("the driver gives no address");
  }
  recorded.translated = now;
  addresses::AddressEntry replayed = recorded;
  std::swap(replayed.value, replayed.translated);
  if (replayed_.add(replayed) && now == recorded.value) {
    ++state_.report.addresses.unchanged;
  }
}

void AddressTranslator::query_group_handles(const ReplayCall& call) {
  const auto& get = call.arguments<args::vkGetRayTracingShaderGroupHandlesKHR>();
  const size_t size =
      binding_table_limits(*call.device, call.recorded.command != call.command()).handle_size;
  if (size != scanner_.handle_size() && !scanner_.returned().empty()) {
    throw Error(fmt::format(
        "shader group handles have {} bytes here, and the program's tables are laid out for {}",
        size, scanner_.handle_size()));
  }
  call.invoke();
  const auto* next = static_cast<const std::byte*>(get.pData);
  for (addresses::AddressEntry& recorded : scanner_.returned()) {
    const Bytes now(std::exchange(next, next + size), size);
    auto replayed = addresses::shader_group_entry(recorded.object, recorded.device, now);
    if (recorded.value == 0 && replayed) {
      throw Error("a shader group's handle was all zeros, and so cannot be found in its tables");
    }
    recorded.translated = number_of(now);
    if (replayed) {
      replayed->translated = number_of(recorded.handle);
      replayed_.add(*replayed);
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

// A candidate whose use was never seen counts as an address, since a stale address would do more
// harm than a changed number.
bool AddressTranslator::is_address(const Candidate& candidate) const {
  const CandidateUse use = uses_.use_of(candidate);
  return candidate.translated != 0 &&
         (use == CandidateUse::Address || (use == CandidateUse::Unseen && !candidate.is_unlikely));
}

Bytes AddressTranslator::replacement(const Candidate& candidate) const {
  return candidate.kind == AddressKind::ShaderGroup ? handles_.at(candidate.translated)
                                                    : bytes_of(candidate.translated);
}

void AddressTranslator::count(const Candidate& candidate, bool is_rewritten, const char* place) {
  AddressCounts& counts = state_.report.addresses;
  const bool differs = candidate.kind == AddressKind::ShaderGroup
                           ? api::load<uint64_t>(replacement(candidate).data()) != candidate.value
                           : candidate.translated != candidate.value;
  if (candidate.serial <= counted_ || !differs) {
    return;
  }
  if (is_rewritten) {
    ++counts.by_place[place];
    ++counts.by_kind[candidate.kind == AddressKind::ShaderGroup ? "group_handles"
                     : candidate.kind == AddressKind::Object    ? "object_references"
                                                                : "buffer_addresses"];
    counts.unconfirmed += uses_.use_of(candidate) == CandidateUse::Unseen ? 1 : 0;
  } else {
    counts.kept_as_data += candidate.is_unlikely ? 0 : 1;
  }
}

// `offset` is where the bytes begin in their storage. Of overlapping candidates, the likeliest
// wins.
void AddressTranslator::patch(std::span<std::byte> bytes, uint64_t offset,
                              std::vector<const Candidate*> candidates, const char* place) {
  std::ranges::sort(candidates, {}, [this](const Candidate* each) {
    return std::tuple(uses_.use_of(*each) != CandidateUse::Address, each->is_unlikely, each->kind,
                      ~each->target, each->offset);
  });
  RangeSet taken;
  for (const Candidate* candidate : candidates) {
    if (candidate->translated == 0 || taken.overlaps(candidate->range())) {
      continue;
    }
    const bool is_rewritten = is_address(*candidate);
    count(*candidate, is_rewritten, place);
    if (const Range part = candidate->range().within({offset, offset + bytes.size()});
        is_rewritten && !part.empty()) {
      taken.add(candidate->range());
      std::ranges::copy(
          replacement(*candidate).subspan(part.begin - candidate->offset, part.size()),
          &bytes[part.begin - offset]);
    }
  }
}

// Fills translated_, and returns its range. That goes beyond what the host wrote only to complete
// an address, or to undo one.
Range AddressTranslator::translate(const addresses::AddressScanner::Change& change,
                                   const char* place, bool undoes) {
  Range range = change.written;
  std::vector<const Candidate*> candidates;
  const auto include = [&](const Candidate& each) {
    if (is_address(each)) {
      range = {std::min(range.begin, each.offset), std::max(range.end, each.range().end)};
    }
  };
  if (change.has_candidates) {
    const addresses::CandidateMap& all = scanner_.candidates(change.storage);
    std::ranges::for_each(std::span(change.dropped).first(undoes ? change.dropped.size() : 0),
                          include);
    addresses::for_each_overlapping(all, change.written, include);
    addresses::for_each_overlapping(all, range,
                                    [&](const Candidate& each) { candidates.push_back(&each); });
  }
  translated_.resize(range.size());
  scanner_.read(change.storage, range.begin, translated_);
  patch(translated_, range.begin, std::move(candidates), place);
  return range;
}

// The host has overwritten part of a translated address. The rest goes back to the recorded bytes,
// unless the device has written it.
void AddressTranslator::undo(const Candidate& dropped, ObjectId storage, Range written,
                             HostMemoryAccess& memory) const {
  RangeSet rest(is_address(dropped) ? dropped.range() : Range{});
  rest.remove(written);
  for (const Range part : rest.ranges()) {
    std::vector<std::byte> current(part.size());
    memory.read(storage, part.begin, current);
    if (std::ranges::equal(
            current, replacement(dropped).subspan(part.begin - dropped.offset, part.size()))) {
      scanner_.read(storage, part.begin, current);
      memory.write(storage, part.begin, current);
    }
  }
}

void AddressTranslator::apply(const fb::HostWrite& write, HostMemoryAccess& memory) {
  scanner_.observe(write, [&](const addresses::AddressScanner::Change& change) {
    const Range range = translate(change, "memory", false);
    for (const Candidate& dropped : change.dropped) {
      undo(dropped, change.storage, range, memory);
    }
    memory.write(change.storage, range.begin, translated_);
    counted_ = scanner_.last_serial();
  });
}

// Bytes are changed only if they are still the host's: the device may have overwritten them.
void AddressTranslator::update_memory(HostMemoryAccess& memory) {
  scanner_.commit_returned([&](const addresses::AddressScanner::Change& change) {
    std::vector<std::byte> current(change.written.size());
    std::vector<std::byte> recorded(current.size());
    memory.read(change.storage, change.written.begin, current);
    scanner_.read(change.storage, change.written.begin, recorded);
    bool is_from_host = current == recorded;
    const auto compare = [&](const Candidate& each) {
      is_from_host |= each.translated != 0 && std::ranges::equal(replacement(each), current);
    };
    std::ranges::for_each(change.dropped, compare);
    addresses::for_each_overlapping(scanner_.candidates(change.storage), change.written, compare);
    const Range range = translate(change, "memory", true);
    if (is_from_host && translated_ != current) {
      memory.write(change.storage, range.begin, translated_);
    }
    counted_ = scanner_.last_serial();
  });
  counted_ = scanner_.last_serial();
}

void AddressTranslator::rewrite_push(const ReplayCall& call,
                                     const addresses::AddressScanner::Change& change) {
  const Range range = translate(change, "push_constants", true);
  const auto replace = [&](auto& info) {
    info.offset = static_cast<uint32_t>(range.begin);
    info.size = static_cast<uint32_t>(range.size());
    info.pValues = call.arena.copy_all(Bytes(translated_)).data();
  };
  if (call.command() == vkCmdPushConstants) {
    replace(call.arguments<args::vkCmdPushConstants>());
  } else {
    replace(edit(call.arguments<args::vkCmdPushConstants2>().pPushConstantsInfo));
  }
}

void AddressTranslator::rewrite(const ReplayCall& call) {
  if (const auto& pushed = scanner_.pushed()) {
    if (pushed->has_candidates) {
      rewrite_push(call, *pushed);
    }
    return;
  }
  for (const auto& [bytes, owner, found] : scanner_.data()) {
    std::vector<const Candidate*> candidates;
    for (const Candidate& each : found) {
      candidates.push_back(&each);
    }
    patch(bytes, 0, std::move(candidates), place_name(*owner));
  }
  if (portability::is_getter(call.recorded.command) || call.device == nullptr) {
    return;
  }
  addresses::for_each_address(call.recorded.command, call.decoded.value, [&](uint64_t& address) {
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
  addresses::for_each_overlapping(scanner_.candidates(memory), range, [&](const Candidate& each) {
    const Range part = each.range().within(range);
    const auto current = bytes.subspan(part.begin - offset, part.size());
    if (is_address(each) &&
        std::ranges::equal(current,
                           replacement(each).subspan(part.begin - each.offset, part.size()))) {
      scanner_.read(memory, part.begin, current);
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
