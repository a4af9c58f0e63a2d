#include "replay/relocation/translator.h"

#include <fmt/format.h>

#include "base/text.h"
#include "replay/addresses/arguments.h"
#include "replay/relocation/properties.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
using addresses::Kind;
using addresses::Verdict;
namespace args = api::args;

const char* place_name(const api::StructInfo& owner) {
  return &owner == &api::describe<VkSpecializationInfo>() ? "specialization_constants"
         : &owner == &api::describe<VkShaderModuleCreateInfo>() ||
                 &owner == &api::describe<VkShaderCreateInfoEXT>()
             ? "shader_code"
             : "inline_updates";
}

}  // namespace

void Translator::ask(const Step& step) {
  if (step.command() == vkGetRayTracingShaderGroupHandlesKHR) {
    ask_for_groups(step);
    return;
  }
  step.invoke();
  for (addresses::Entry& recorded : scanner_.given()) {
    if (step.command() == vkGetAccelerationStructureHandleNV) {
      learn(recorded,
            api::load<uint64_t>(step.arguments<args::vkGetAccelerationStructureHandleNV>().pData));
      continue;
    }
    const auto lead =
        step.device->leads.find(api::load<VkBuffer>(step.decoded.handles.back().location));
    learn(
        recorded,
        api::load<uint64_t>(api::address_of(*step.call.info().result, step.decoded.value)) +
            (recorded.kind == Kind::Buffer && lead != step.device->leads.end() ? lead->second : 0));
  }
}

void Translator::learn(addresses::Entry& recorded, uint64_t now) {
  if (now == 0 && recorded.value != 0) {
    throw Error("the driver gives no address");
  }
  recorded.counterpart = now;
  addresses::Entry own = recorded;
  std::swap(own.value, own.counterpart);
  if (own_.add(own) && now == recorded.value) {
    ++state_.report.addresses.unchanged;
  }
}

void Translator::ask_for_groups(const Step& step) {
  const auto& get = step.arguments<args::vkGetRayTracingShaderGroupHandlesKHR>();
  const size_t size = table_rules(*step.device, step.call.command != step.command()).handle_size;
  if (size != scanner_.handle_size() && !scanner_.given().empty()) {
    throw Error(fmt::format(
        "shader group handles have {} bytes here, and the program's tables are laid out for {}",
        size, scanner_.handle_size()));
  }
  step.invoke();
  const auto* next = static_cast<const std::byte*>(get.pData);
  for (addresses::Entry& recorded : scanner_.given()) {
    const Bytes now(std::exchange(next, next + size), size);
    auto own = addresses::group_entry(recorded.object, recorded.device, now);
    if (recorded.value == 0 && own) {
      throw Error("a shader group's handle was all zeros, and so cannot be found in its tables");
    }
    recorded.counterpart = number_of(now);
    if (own) {
      own->counterpart = number_of(recorded.handle);
      own_.add(*own);
    }
  }
}

uint64_t Translator::number_of(Bytes handle) {
  const auto [entry, is_new] =
      handle_numbers_.try_emplace({handle.begin(), handle.end()}, handles_.size());
  if (is_new) {
    handles_.emplace_back(entry->first);
  }
  return entry->second;
}

// Where nothing shows which it is, a stale address would do more harm than a changed number.
bool Translator::is_address(const Sighting& sighting) const {
  const Verdict verdict = verdicts_.judge(sighting);
  return sighting.counterpart != 0 &&
         (verdict == Verdict::Address || (verdict == Verdict::None && !sighting.is_weak));
}

Bytes Translator::replacement(const Sighting& sighting) const {
  return sighting.kind == Kind::Group ? handles_.at(sighting.counterpart)
                                      : bytes_of(sighting.counterpart);
}

void Translator::count(const Sighting& sighting, bool is_rewritten, const char* place) {
  AddressCounts& counts = state_.report.addresses;
  const bool differs = sighting.kind == Kind::Group
                           ? api::load<uint64_t>(replacement(sighting).data()) != sighting.value
                           : sighting.counterpart != sighting.value;
  if (sighting.serial <= counted_ || !differs) {
    return;
  }
  if (is_rewritten) {
    ++counts.by_place[place];
    ++counts.by_kind[sighting.kind == Kind::Group    ? "group_handles"
                     : sighting.kind == Kind::Object ? "object_references"
                                                     : "buffer_addresses"];
    counts.unconfirmed += verdicts_.judge(sighting) == Verdict::None ? 1 : 0;
  } else {
    counts.kept_as_data += sighting.is_weak ? 0 : 1;
  }
}

// The bytes begin at that offset.
void Translator::patch(std::span<std::byte> bytes, uint64_t offset,
                       std::vector<const Sighting*> sightings, const char* place) {
  std::ranges::sort(sightings, {}, [this](const Sighting* each) {
    return std::tuple(verdicts_.judge(*each) != Verdict::Address, each->is_weak, each->kind,
                      ~each->target, each->offset);
  });
  RangeSet taken;
  for (const Sighting* sighting : sightings) {
    if (sighting->counterpart == 0 || taken.overlaps(sighting->range())) {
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
Range Translator::render(const addresses::Scanner::Change& change, const char* place, bool undoes) {
  Range range = change.written;
  std::vector<const Sighting*> sightings;
  const auto take_in = [&](const Sighting& each) {
    if (is_address(each)) {
      range = {std::min(range.begin, each.offset), std::max(range.end, each.range().end)};
    }
  };
  if (change.has_sightings) {
    const addresses::Sightings& all = scanner_.sightings(change.space);
    std::ranges::for_each(std::span(change.dropped).first(undoes ? change.dropped.size() : 0),
                          take_in);
    addresses::for_each_overlapping(all, change.written, take_in);
    addresses::for_each_overlapping(all, range,
                                    [&](const Sighting& each) { sightings.push_back(&each); });
  }
  rendered_.resize(range.size());
  scanner_.read(change.space, range.begin, rendered_);
  patch(rendered_, range.begin, std::move(sightings), place);
  return range;
}

// The rest of what was an address goes back to the recorded bytes, unless the device has written
// it.
void Translator::undo(const Sighting& dropped, ObjectId space, Range written,
                      HostAccess& memory) const {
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

void Translator::apply(const fb::HostWrite& write, HostAccess& memory) {
  scanner_.observe(write, [&](const addresses::Scanner::Change& change) {
    const Range range = render(change, "memory", false);
    for (const Sighting& dropped : change.dropped) {
      undo(dropped, change.space, range, memory);
    }
    memory.write(change.space, range.begin, rendered_);
    counted_ = scanner_.last_serial();
  });
}

// The device may have put something else there since the host wrote the old value.
void Translator::settle(HostAccess& memory) {
  scanner_.settle([&](const addresses::Scanner::Change& change) {
    std::vector<std::byte> held(change.written.size());
    std::vector<std::byte> recorded(held.size());
    memory.read(change.space, change.written.begin, held);
    scanner_.read(change.space, change.written.begin, recorded);
    bool is_hosts = held == recorded;
    const auto compare = [&](const Sighting& each) {
      is_hosts |= each.counterpart != 0 && std::ranges::equal(replacement(each), held);
    };
    std::ranges::for_each(change.dropped, compare);
    addresses::for_each_overlapping(scanner_.sightings(change.space), change.written, compare);
    const Range range = render(change, "memory", true);
    if (is_hosts && rendered_ != held) {
      memory.write(change.space, range.begin, rendered_);
    }
    counted_ = scanner_.last_serial();
  });
  counted_ = scanner_.last_serial();
}

void Translator::rewrite_push(const Step& step, const addresses::Scanner::Change& change) {
  const Range range = render(change, "push_constants", true);
  const auto replace = [&](auto& info) {
    info.offset = static_cast<uint32_t>(range.begin);
    info.size = static_cast<uint32_t>(range.size());
    info.pValues = step.arena.copy_all(Bytes(rendered_)).data();
  };
  if (step.command() == vkCmdPushConstants) {
    replace(step.arguments<args::vkCmdPushConstants>());
  } else {
    replace(edit(step.arguments<args::vkCmdPushConstants2>().pPushConstantsInfo));
  }
}

void Translator::rewrite(const Step& step) {
  if (const auto& pushed = scanner_.pushed()) {
    if (pushed->has_sightings) {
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
  if (portability::is_question(step.call.command) || step.device == nullptr) {
    return;
  }
  addresses::for_each_address(step.call.command, step.decoded.value, [&](uint64_t& address) {
    const addresses::Entry* buffer = scanner_.book().find_buffer(scanner_.device(), address);
    if (buffer != nullptr && buffer->counterpart != 0) {
      address = buffer->counterpart + (address - buffer->value);
      if (buffer->counterpart != buffer->value) {
        ++state_.report.addresses.by_place["arguments"];
        ++state_.report.addresses.by_kind["buffer_addresses"];
      }
    } else if (!state_.options.faithful) {
      throw Error("the device address " + hex(address) +
                  " is in no live buffer whose address the program has asked for");
    }
  });
}

void Translator::restore_known(ObjectId memory, uint64_t offset, std::span<std::byte> bytes) const {
  const Range range{offset, offset + bytes.size()};
  addresses::for_each_overlapping(scanner_.sightings(memory), range, [&](const Sighting& each) {
    const Range part = each.range().within(range);
    const auto held = bytes.subspan(part.begin - offset, part.size());
    if (is_address(each) && std::ranges::equal(held, replacement(each).subspan(
                                                         part.begin - each.offset, part.size()))) {
      scanner_.read(memory, part.begin, held);
    }
  });
}

void Translator::restore_all(ObjectId memory, uint64_t offset, std::span<std::byte> bytes) const {
  const std::vector<std::byte> before(bytes.begin(), bytes.end());
  restore_known(memory, offset, bytes);
  size_t done = 0;
  own_.search(scanner_.device_of(memory), before,
              [&](size_t at, const addresses::Entry& entry, uint64_t value) {
                const uint64_t address = entry.counterpart + (value - entry.value);
                if (at >= done) {
                  std::ranges::copy(entry.kind == Kind::Group ? handles_.at(entry.counterpart)
                                                              : bytes_of(address),
                                    &bytes[at]);
                  done = at + entry.width();
                }
              });
}

Translator::Place Translator::place_of(uint64_t address) const {
  const addresses::Entry* buffer = own_.find_buffer(scanner_.device(), address);
  return buffer != nullptr ? Place{buffer->object, address - buffer->value} : Place{};
}

void Translator::forget(ObjectId object) {
  scanner_.forget(object);
  own_.forget(object);
}

}  // namespace vkreel::replay
