#include "replay/addresses/scanner.h"

#include "replay/addresses/arguments.h"
#include "trace_format/codec/walk.h"
#include "trace_format/container/host_write.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
using codec::if_is;
namespace args = api::args;

constexpr Range kAllOffsets{0, uint64_t{1} << 62};

constexpr VkFlags64 kOutOfReach = VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
                                  VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                                  VK_BUFFER_USAGE_VERTEX_BUFFER_BIT;

Bytes bytes_at(const void* data, size_t size) {
  return api::items(static_cast<const std::byte*>(data), size);
}

bool is_aligned(const Sighting& sighting) { return sighting.offset % kAddressBytes == 0; }

}  // namespace

void Scanner::Space::write(uint64_t offset, Bytes data) {
  while (!data.empty()) {
    const size_t size = std::min<size_t>(data.size(), kPage - offset % kPage);
    std::memcpy(&pages[offset / kPage][offset % kPage], data.data(), size);
    offset += size;
    data = data.subspan(size);
  }
}

void Scanner::read(ObjectId space, uint64_t offset, std::span<std::byte> into) const {
  const auto& pages = spaces_.at(space).pages;
  while (!into.empty()) {
    const auto part = into.first(std::min<size_t>(into.size(), kPage - offset % kPage));
    if (const auto page = pages.find(offset / kPage); page != pages.end()) {
      std::memcpy(part.data(), &page->second[offset % kPage], part.size());
    } else {
      std::ranges::fill(part, std::byte{});
    }
    offset += part.size();
    into = into.subspan(part.size());
  }
}

void Scanner::observe(const fb::HostWrite& write, const OnChange& changed) {
  const auto found = spaces_.find(write.memory());
  if (found == spaces_.end() || !found->second.is_memory) {
    return;
  }
  origin_.is_upload = true;
  std::vector<Range> pieces;
  trace::for_each_run(write, [&](const trace::WrittenRun& run) {
    run.for_each_piece([&](uint64_t offset, Bytes data) {
      if (offset < kAllOffsets.end) {
        found->second.write(offset, data);
        pieces.push_back({offset, offset + data.size()});
      }
    });
  });
  for (const Range piece : pieces) {
    changed(look_again(write.memory(), found->second, piece));
  }
}

std::vector<Sighting> Scanner::search(ObjectId device, uint64_t offset, Bytes data) const {
  std::vector<Sighting> found;
  book_.search(device, data, [&](size_t at, const Entry& entry, uint64_t value) {
    Sighting& sighting = found.emplace_back(
        Sighting{0, offset + at, value,
                 entry.kind == Kind::Buffer && entry.counterpart != 0
                     ? entry.counterpart + (value - entry.value)
                     : entry.counterpart,
                 entry.object, entry.kind, static_cast<uint8_t>(entry.width()), false, origin_});
    sighting.is_weak = entry.is_opaque || entry.has_ended || !is_aligned(sighting);
  });
  return found;
}

// A sighting whose bytes stay as they are stays the same one, as pending work may be reading it.
Scanner::Change Scanner::look_again(ObjectId id, Space& space, Range range) {
  Change change{id, range};
  if (book_.empty() && space.sightings.empty()) {
    return change;
  }
  const uint64_t margin = book_.widest();
  const uint64_t begin = (range.begin - std::min(range.begin, margin)) / 4 * 4;
  window_.resize(range.end + margin - begin);
  read(id, begin, window_);
  std::vector<Sighting> found = search(space.device, begin, window_);
  std::erase_if(found, [&](const Sighting& each) { return each.range().within(range).empty(); });
  std::ranges::sort(found, {}, [](const Sighting& each) {
    return std::tuple(each.offset, each.kind, each.target);
  });

  const auto take_in = [&](const Sighting& sighting) {
    change.has_sightings = true;
    change.range = {std::min(change.range.begin, sighting.offset),
                    std::max(change.range.end, sighting.range().end)};
  };
  erase_overlapping(space.sightings, range, [&](const Sighting& old) {
    take_in(old);
    const auto here = std::ranges::equal_range(found, old.offset, {}, &Sighting::offset);
    const auto same = std::ranges::find_if(here, [&](const Sighting& each) {
      return each.target == old.target && each.value == old.value &&
             each.counterpart == old.counterpart;
    });
    if (same != here.end()) {
      same->serial = old.serial;
      return false;
    }
    // What it pointed to has ended, and nothing has taken its place yet.
    const auto word = api::load<uint64_t>(&window_[old.offset - begin]);
    if (!book_.is_live(old.target) && word == old.value && old.kind != Kind::Group &&
        std::ranges::count(here, old.kind, &Sighting::kind) == 0) {
      return false;
    }
    if (space.is_memory) {
      by_value_.erase(by_value_.find({old.value, id, old.offset}));
    }
    change.dropped.push_back(old);
    return true;
  });
  for (Sighting& sighting : found) {
    if (sighting.serial == 0) {
      take_in(sighting);
      sighting.serial = ++last_serial_;
      space.sightings.emplace(sighting.offset, sighting);
      if (space.is_memory) {
        by_value_.emplace(sighting.value, id, sighting.offset);
      }
    }
  }
  return change;
}

void Scanner::observe(const trace::Call& call, const codec::Decoded& decoded) {
  origin_ = {call.number, call.frame, call.command};
  given_.clear();
  data_.clear();
  pushed_.reset();
  if (decoded.handles.empty() || (call.status() < 0 && !call.info().outputs_survive_errors)) {
    return;
  }
  const ObjectId first = decoded.handles.front().id;
  const auto commands = spaces_.find(first);
  device_ = commands != spaces_.end() ? commands->second.device : first;

  const api::Command command = call.info().canonical;
  if (command == vkCmdPushConstants) {
    const auto& info = api::as<args::vkCmdPushConstants>(decoded.value);
    push(first, info.offset, bytes_at(info.pValues, info.size));
  } else if (command == vkCmdPushConstants2) {
    for (const auto& info :
         api::items(api::as<args::vkCmdPushConstants2>(decoded.value).pPushConstantsInfo, 1)) {
      push(first, info.offset, bytes_at(info.pValues, info.size));
    }
  } else if (gives_value(command)) {
    note_given(call, decoded);
  } else {
    note_object(call, decoded);
    search_arguments(call, decoded.value);
  }
}

void Scanner::push(ObjectId commands, uint32_t offset, Bytes values) {
  if (const auto found = spaces_.find(commands); found != spaces_.end() && !values.empty()) {
    found->second.write(offset, values);
    pushed_ = look_again(commands, found->second, {offset, offset + values.size()});
  }
}

void Scanner::note_object(const trace::Call& call, const codec::Decoded& decoded) {
  switch (call.info().canonical) {
    case vkAllocateCommandBuffers:
    case vkAllocateMemory:
      for (const codec::HandleUse& use : decoded.handles) {
        if (use.output) {
          spaces_.try_emplace(use.id, Space{device_, call.command == vkAllocateMemory});
        }
      }
      break;
    case vkBeginCommandBuffer:
      if (const auto found = spaces_.find(decoded.handles.front().id);
          found != spaces_.end() && !found->second.is_memory) {
        found->second = {device_};
      }
      break;
    case vkCreateBuffer:
      for (const auto& info :
           api::items(api::as<args::vkCreateBuffer>(decoded.value).pCreateInfo, 1)) {
        // A sparse buffer stays a space of its own.
        const ObjectId id = decoded.handles.back().id;
        const auto* wide = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(info.pNext);
        buffers_[id] = {id, id, kAllOffsets.part(0, info.size), 0,
                        wide != nullptr ? wide->usage : info.usage};
      }
      break;
    case vkBindBufferMemory: {
      const auto& one = api::as<args::vkBindBufferMemory>(decoded.value);
      bind(one.buffer, one.memory, one.memoryOffset);
      break;
    }
    case vkBindBufferMemory2: {
      const auto& many = api::as<args::vkBindBufferMemory2>(decoded.value);
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind(info.buffer, info.memory, info.memoryOffset);
      }
      break;
    }
    case vkGetPhysicalDeviceProperties2: {
      const void* chain = api::as<args::vkGetPhysicalDeviceProperties2>(decoded.value).pProperties;
      const auto* khr = api::find_in_chain<VkPhysicalDeviceRayTracingPipelinePropertiesKHR>(chain);
      const auto* nv = api::find_in_chain<VkPhysicalDeviceRayTracingPropertiesNV>(chain);
      for (const uint32_t size : {nv != nullptr ? nv->shaderGroupHandleSize : 0,
                                  khr != nullptr ? khr->shaderGroupHandleSize : 0}) {
        told_handle_size_ = size != 0 ? std::min<size_t>(size, kLongestHandle) : told_handle_size_;
      }
      break;
    }
    default: break;
  }
}

void Scanner::bind(VkBuffer buffer, VkDeviceMemory memory, uint64_t offset) {
  if (const auto found = buffers_.find(id_of(buffer)); found != buffers_.end()) {
    Region& region = found->second;
    region.space = id_of(memory);
    region.bounds = kAllOffsets.part(offset, region.bounds.size());
    region.base = region.bounds.begin;
    if (const auto space = spaces_.find(region.space);
        space != spaces_.end() && (region.usage & ~kOutOfReach) != 0) {
      space->second.reachable.add(region.bounds, region.buffer);
    }
  }
}

void Scanner::note_given(const trace::Call& call, const codec::Decoded& decoded) {
  const codec::HandleUse& subject = decoded.handles.back();
  if (call.info().canonical == vkGetRayTracingShaderGroupHandlesKHR) {
    note_groups(api::as<args::vkGetRayTracingShaderGroupHandlesKHR>(decoded.value));
  } else if (call.command == vkGetAccelerationStructureHandleNV) {
    const auto& get = api::as<args::vkGetAccelerationStructureHandleNV>(decoded.value);
    if (bytes_at(get.pData, get.dataSize).size() >= kAddressBytes) {
      given_.push_back({.object = subject.id,
                        .device = device_,
                        .kind = Kind::Object,
                        .value = api::load<uint64_t>(get.pData),
                        .is_opaque = true});
    }
  } else {
    given_.push_back({subject.id, device_,
                      subject.type == api::HandleType::VkBuffer ? Kind::Buffer : Kind::Object,
                      call.result, region_of(subject.id).bounds.size()});
  }
}

// There is an entry for each group, in order. One that is all zeros has no value.
void Scanner::note_groups(const args::vkGetRayTracingShaderGroupHandlesKHR& get) {
  const Bytes handles = bytes_at(get.pData, get.dataSize);
  handle_size_ = std::min(told_handle_size_, handles.size() / std::max(get.groupCount, 1U));
  for (size_t i = 0; handle_size_ >= kAddressBytes && i < get.groupCount; ++i) {
    given_.push_back(
        group_entry(id_of(get.pipeline), device_, handles.subspan(i * handle_size_, handle_size_))
            .value_or(Entry{.kind = Kind::Group}));
  }
}

// The host may write the new value where the same old one lies, which leaves no record.
void Scanner::settle(const OnChange& changed) {
  origin_.is_upload |= !given_.empty();
  for (const Entry& entry : std::exchange(given_, {})) {
    if (!book_.add(entry)) {
      continue;
    }
    std::set<std::pair<ObjectId, uint64_t>> places;
    for (auto next = by_value_.lower_bound({entry.value, 0, 0});
         next != by_value_.end() && std::get<0>(*next) - entry.value <= entry.size; ++next) {
      places.emplace(std::get<1>(*next), std::get<2>(*next));
    }
    for (const auto& [id, offset] : places) {
      changed(look_again(id, spaces_.at(id), {offset, offset + entry.width()}));
    }
  }
}

void Scanner::search_arguments(const trace::Call& call, void* arguments) {
  struct Finder : codec::Visitor {
    explicit Finder(Scanner& owner) : scanner(owner) {}

    void visit_struct(const api::StructInfo& type, void* value) override {
      if (const auto* constants = if_is<VkSpecializationInfo>(type, value)) {
        scanner.add_data(type, constants->pData, constants->dataSize);
      } else if (const auto* block = if_is<VkWriteDescriptorSetInlineUniformBlock>(type, value)) {
        scanner.add_data(type, block->pData, block->dataSize);
      } else if (const auto* module = if_is<VkShaderModuleCreateInfo>(type, value)) {
        scanner.add_data(type, module->pCode, module->codeSize / 4 * 4, true);
      } else if (const auto* shader = if_is<VkShaderCreateInfoEXT>(type, value)) {
        scanner.add_data(type, shader->pCode, shader->codeSize, true);
      } else if (const auto* update = if_is<args::vkCmdUpdateBuffer>(type, value)) {
        scanner.add_data(type, update->pData, update->dataSize);
      } else if (const auto* by_address = if_is<args::vkCmdUpdateMemoryKHR>(type, value)) {
        scanner.add_data(type, by_address->pData, by_address->dataSize);
      }
    }

    Scanner& scanner;
  } finder(*this);

  const api::CommandInfo& info = call.info();
  if (!book_.empty() && (info.creates || std::strstr(info.name, "Update") != nullptr)) {
    codec::walk(api::arguments_of(call.command), arguments, finder);
  }
}

void Scanner::add_data(const api::StructInfo& owner, const void* data, size_t size, bool is_weak) {
  const Bytes bytes = bytes_at(data, size);
  std::vector<Sighting> found = search(device_, 0, bytes);
  for (Sighting& sighting : found) {
    sighting.serial = ++last_serial_;
    sighting.is_weak |= is_weak;
  }
  if (!found.empty()) {
    data_.push_back(
        {{const_cast<std::byte*>(bytes.data()), bytes.size()}, &owner, std::move(found)});
  }
}

std::span<const Sighting> Scanner::sightings_in(const void* array) const {
  const auto found =
      std::ranges::find(data_, array, [](const Data& each) { return each.bytes.data(); });
  return found != data_.end() ? std::span(found->sightings) : std::span<const Sighting>();
}

void Scanner::forget(ObjectId object) {
  book_.forget(object);
  if (const auto buffer = buffers_.extract(object)) {
    if (const auto space = spaces_.find(buffer.mapped().space); space != spaces_.end()) {
      space->second.reachable.remove_if(buffer.mapped().bounds.begin,
                                        [&](ObjectId id) { return id == object; });
    }
  }
  if (const auto space = spaces_.extract(object); space && space.mapped().is_memory) {
    for (const auto& [offset, sighting] : space.mapped().sightings) {
      by_value_.erase(by_value_.find({sighting.value, object, offset}));
    }
  }
}

ObjectId Scanner::device_of(ObjectId space) const {
  const auto found = spaces_.find(space);
  return found != spaces_.end() ? found->second.device : 0;
}

const Sightings& Scanner::sightings(ObjectId space) const {
  static const Sightings none;
  const auto found = spaces_.find(space);
  return found != spaces_.end() ? found->second.sightings : none;
}

Region Scanner::region_of(ObjectId buffer, uint64_t offset) const {
  const auto found = buffers_.find(buffer);
  return found != buffers_.end() ? found->second.from(offset) : Region{};
}

Region Scanner::region_at(uint64_t address) const {
  const Entry* buffer = book_.find_buffer(device_, address);
  return buffer != nullptr ? region_of(buffer->object, address - buffer->value) : Region{};
}

Region Scanner::region_at(const Sighting& pointer) const {
  const Entry* buffer = pointer.kind == Kind::Buffer ? book_.find_live(pointer.target) : nullptr;
  return buffer != nullptr ? region_of(buffer->object, pointer.value - buffer->value) : Region{};
}

bool Scanner::is_within_reach(ObjectId space, uint64_t offset) const {
  const auto found = spaces_.find(space);
  bool is_reached = found == spaces_.end();
  if (!is_reached) {
    found->second.reachable.for_each_in({offset, offset + 1}, [&](ObjectId) { is_reached = true; });
  }
  return is_reached;
}

}  // namespace vkreel::addresses
