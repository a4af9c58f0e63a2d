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

constexpr VkFlags64 kUnreadableUsage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
                                       VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                                       VK_BUFFER_USAGE_VERTEX_BUFFER_BIT;

Bytes bytes_at(const void* data, size_t size) {
  return api::items(static_cast<const std::byte*>(data), size);
}

bool is_aligned(const AddressCandidate& sighting) { return sighting.offset % kAddressBytes == 0; }

}  // namespace

void AddressScanner::Storage::write(uint64_t offset, Bytes data) {
  while (!data.empty()) {
    const size_t size = std::min<size_t>(data.size(), kPage - offset % kPage);
    std::memcpy(&pages[offset / kPage][offset % kPage], data.data(), size);
    offset += size;
    data = data.subspan(size);
  }
}

void AddressScanner::read(ObjectId space, uint64_t offset, std::span<std::byte> into) const {
  const auto& pages = storages_.at(space).pages;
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

void AddressScanner::observe(const fb::HostWrite& write, const OnChange& changed) {
  const auto found = storages_.find(write.memory());
  if (found == storages_.end() || !found->second.is_memory) {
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
    changed(rescan(write.memory(), found->second, piece));
  }
}

std::vector<AddressCandidate> AddressScanner::search(ObjectId device, uint64_t offset,
                                                     Bytes data) const {
  std::vector<AddressCandidate> found;
  table_.search(device, data, [&](size_t at, const AddressEntry& entry, uint64_t value) {
    AddressCandidate& sighting = found.emplace_back(AddressCandidate{
        0, offset + at, value,
        entry.kind == AddressKind::Buffer && entry.translated != 0
            ? entry.translated + (value - entry.value)
            : entry.translated,
        entry.object, entry.kind, static_cast<uint8_t>(entry.width()), false, origin_});
    sighting.is_unlikely = entry.is_opaque || entry.is_destroyed || !is_aligned(sighting);
  });
  return found;
}

// A sighting whose bytes stay as they are stays the same one, as pending work may be reading it.
AddressScanner::Change AddressScanner::rescan(ObjectId id, Storage& space, Range range) {
  Change change{id, range};
  if (table_.empty() && space.candidates.empty()) {
    return change;
  }
  const uint64_t margin = table_.max_width();
  const uint64_t begin = (range.begin - std::min(range.begin, margin)) / 4 * 4;
  window_.resize(range.end + margin - begin);
  read(id, begin, window_);
  std::vector<AddressCandidate> found = search(space.device, begin, window_);
  std::erase_if(found,
                [&](const AddressCandidate& each) { return each.range().within(range).empty(); });
  std::ranges::sort(found, {}, [](const AddressCandidate& each) {
    return std::tuple(each.offset, each.kind, each.target);
  });

  const auto take_in = [&](const AddressCandidate& sighting) {
    change.has_candidates = true;
    change.range = {std::min(change.range.begin, sighting.offset),
                    std::max(change.range.end, sighting.range().end)};
  };
  erase_overlapping(space.candidates, range, [&](const AddressCandidate& old) {
    take_in(old);
    const auto here = std::ranges::equal_range(found, old.offset, {}, &AddressCandidate::offset);
    const auto same = std::ranges::find_if(here, [&](const AddressCandidate& each) {
      return each.target == old.target && each.value == old.value &&
             each.translated == old.translated;
    });
    if (same != here.end()) {
      same->serial = old.serial;
      return false;
    }
    // What it pointed to has ended, and nothing has taken its place yet.
    const auto word = api::load<uint64_t>(&window_[old.offset - begin]);
    if (!table_.is_live(old.target) && word == old.value && old.kind != AddressKind::ShaderGroup &&
        std::ranges::count(here, old.kind, &AddressCandidate::kind) == 0) {
      return false;
    }
    if (space.is_memory) {
      by_value_.erase(by_value_.find({old.value, id, old.offset}));
    }
    change.dropped.push_back(old);
    return true;
  });
  for (AddressCandidate& sighting : found) {
    if (sighting.serial == 0) {
      take_in(sighting);
      sighting.serial = ++last_serial_;
      space.candidates.emplace(sighting.offset, sighting);
      if (space.is_memory) {
        by_value_.emplace(sighting.value, id, sighting.offset);
      }
    }
  }
  return change;
}

void AddressScanner::observe(const trace::Call& call, const codec::Decoded& decoded) {
  origin_ = {call.number, call.frame, call.command};
  returned_.clear();
  data_.clear();
  pushed_.reset();
  if (decoded.handles.empty() || (call.status() < 0 && !call.info().outputs_survive_errors)) {
    return;
  }
  const ObjectId first = decoded.handles.front().id;
  const auto commands = storages_.find(first);
  device_ = commands != storages_.end() ? commands->second.device : first;

  const api::Command command = call.info().canonical;
  if (command == vkCmdPushConstants) {
    const auto& info = api::as<args::vkCmdPushConstants>(decoded.value);
    push(first, info.offset, bytes_at(info.pValues, info.size));
  } else if (command == vkCmdPushConstants2) {
    for (const auto& info :
         api::items(api::as<args::vkCmdPushConstants2>(decoded.value).pPushConstantsInfo, 1)) {
      push(first, info.offset, bytes_at(info.pValues, info.size));
    }
  } else if (returns_address(command)) {
    note_returned(call, decoded);
  } else {
    note_object(call, decoded);
    search_arguments(call, decoded.value);
  }
}

void AddressScanner::push(ObjectId commands, uint32_t offset, Bytes values) {
  if (const auto found = storages_.find(commands); found != storages_.end() && !values.empty()) {
    found->second.write(offset, values);
    pushed_ = rescan(commands, found->second, {offset, offset + values.size()});
  }
}

void AddressScanner::note_object(const trace::Call& call, const codec::Decoded& decoded) {
  switch (call.info().canonical) {
    case vkAllocateCommandBuffers:
    case vkAllocateMemory:
      for (const codec::HandleUse& use : decoded.handles) {
        if (use.output) {
          storages_.try_emplace(use.id, Storage{device_, call.command == vkAllocateMemory});
        }
      }
      break;
    case vkBeginCommandBuffer:
      if (const auto found = storages_.find(decoded.handles.front().id);
          found != storages_.end() && !found->second.is_memory) {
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
        reported_handle_size_ =
            size != 0 ? std::min<size_t>(size, kMaxGroupHandleBytes) : reported_handle_size_;
      }
      break;
    }
    default: break;
  }
}

void AddressScanner::bind(VkBuffer buffer, VkDeviceMemory memory, uint64_t offset) {
  if (const auto found = buffers_.find(id_of(buffer)); found != buffers_.end()) {
    BufferRegion& region = found->second;
    region.storage = id_of(memory);
    region.bounds = kAllOffsets.part(offset, region.bounds.size());
    region.base = region.bounds.begin;
    if (const auto space = storages_.find(region.storage);
        space != storages_.end() && (region.usage & ~kUnreadableUsage) != 0) {
      space->second.readable_buffers.add(region.bounds, region.buffer);
    }
  }
}

void AddressScanner::note_returned(const trace::Call& call, const codec::Decoded& decoded) {
  const codec::HandleUse& subject = decoded.handles.back();
  if (call.info().canonical == vkGetRayTracingShaderGroupHandlesKHR) {
    note_groups(api::as<args::vkGetRayTracingShaderGroupHandlesKHR>(decoded.value));
  } else if (call.command == vkGetAccelerationStructureHandleNV) {
    const auto& get = api::as<args::vkGetAccelerationStructureHandleNV>(decoded.value);
    if (bytes_at(get.pData, get.dataSize).size() >= kAddressBytes) {
      returned_.push_back({.object = subject.id,
                           .device = device_,
                           .kind = AddressKind::Object,
                           .value = api::load<uint64_t>(get.pData),
                           .is_opaque = true});
    }
  } else {
    returned_.push_back(
        {subject.id, device_,
         subject.type == api::HandleType::VkBuffer ? AddressKind::Buffer : AddressKind::Object,
         call.result, region_of(subject.id).bounds.size()});
  }
}

// There is an entry for each group, in order. One that is all zeros has no value.
void AddressScanner::note_groups(const args::vkGetRayTracingShaderGroupHandlesKHR& get) {
  const Bytes handles = bytes_at(get.pData, get.dataSize);
  handle_size_ = std::min(reported_handle_size_, handles.size() / std::max(get.groupCount, 1U));
  for (size_t i = 0; handle_size_ >= kAddressBytes && i < get.groupCount; ++i) {
    returned_.push_back(shader_group_entry(id_of(get.pipeline), device_,
                                           handles.subspan(i * handle_size_, handle_size_))
                            .value_or(AddressEntry{.kind = AddressKind::ShaderGroup}));
  }
}

// The host may write the new value where the same old one lies, which leaves no record.
void AddressScanner::commit_returned(const OnChange& changed) {
  origin_.is_upload |= !returned_.empty();
  for (const AddressEntry& entry : std::exchange(returned_, {})) {
    if (!table_.add(entry)) {
      continue;
    }
    std::set<std::pair<ObjectId, uint64_t>> places;
    for (auto next = by_value_.lower_bound({entry.value, 0, 0});
         next != by_value_.end() && std::get<0>(*next) - entry.value <= entry.size; ++next) {
      places.emplace(std::get<1>(*next), std::get<2>(*next));
    }
    for (const auto& [id, offset] : places) {
      changed(rescan(id, storages_.at(id), {offset, offset + entry.width()}));
    }
  }
}

void AddressScanner::search_arguments(const trace::Call& call, void* arguments) {
  struct Finder : codec::Visitor {
    explicit Finder(AddressScanner& owner) : scanner(owner) {}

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

    AddressScanner& scanner;
  } finder(*this);

  const api::CommandInfo& info = call.info();
  if (!table_.empty() && (info.creates || std::strstr(info.name, "Update") != nullptr)) {
    codec::walk(api::arguments_of(call.command), arguments, finder);
  }
}

void AddressScanner::add_data(const api::StructInfo& owner, const void* data, size_t size,
                              bool is_weak) {
  const Bytes bytes = bytes_at(data, size);
  std::vector<AddressCandidate> found = search(device_, 0, bytes);
  for (AddressCandidate& sighting : found) {
    sighting.serial = ++last_serial_;
    sighting.is_unlikely |= is_weak;
  }
  if (!found.empty()) {
    data_.push_back(
        {{const_cast<std::byte*>(bytes.data()), bytes.size()}, &owner, std::move(found)});
  }
}

std::span<const AddressCandidate> AddressScanner::candidates_in(const void* array) const {
  const auto found =
      std::ranges::find(data_, array, [](const ArgumentData& each) { return each.bytes.data(); });
  return found != data_.end() ? std::span(found->candidates) : std::span<const AddressCandidate>();
}

void AddressScanner::forget(ObjectId object) {
  table_.forget(object);
  if (const auto buffer = buffers_.extract(object)) {
    if (const auto space = storages_.find(buffer.mapped().storage); space != storages_.end()) {
      space->second.readable_buffers.remove_if(buffer.mapped().bounds.begin,
                                               [&](ObjectId id) { return id == object; });
    }
  }
  if (const auto space = storages_.extract(object); space && space.mapped().is_memory) {
    for (const auto& [offset, sighting] : space.mapped().candidates) {
      by_value_.erase(by_value_.find({sighting.value, object, offset}));
    }
  }
}

ObjectId AddressScanner::device_of(ObjectId space) const {
  const auto found = storages_.find(space);
  return found != storages_.end() ? found->second.device : 0;
}

const CandidateMap& AddressScanner::candidates(ObjectId space) const {
  static const CandidateMap none;
  const auto found = storages_.find(space);
  return found != storages_.end() ? found->second.candidates : none;
}

BufferRegion AddressScanner::region_of(ObjectId buffer, uint64_t offset) const {
  const auto found = buffers_.find(buffer);
  return found != buffers_.end() ? found->second.from(offset) : BufferRegion{};
}

BufferRegion AddressScanner::region_at(uint64_t address) const {
  const AddressEntry* buffer = table_.find_buffer(device_, address);
  return buffer != nullptr ? region_of(buffer->object, address - buffer->value) : BufferRegion{};
}

BufferRegion AddressScanner::region_at(const AddressCandidate& pointer) const {
  const AddressEntry* buffer =
      pointer.kind == AddressKind::Buffer ? table_.find_live(pointer.target) : nullptr;
  return buffer != nullptr ? region_of(buffer->object, pointer.value - buffer->value)
                           : BufferRegion{};
}

bool AddressScanner::is_device_readable(ObjectId space, uint64_t offset) const {
  const auto found = storages_.find(space);
  bool is_reached = found == storages_.end();
  if (!is_reached) {
    found->second.readable_buffers.for_each_in({offset, offset + 1},
                                               [&](ObjectId) { is_reached = true; });
  }
  return is_reached;
}

}  // namespace vkreel::addresses
