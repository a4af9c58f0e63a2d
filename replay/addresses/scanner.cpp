#include "replay/addresses/scanner.h"

#include "replay/addresses/arguments.h"
#include "trace_format/codec/walk.h"
#include "trace_format/container/host_write.h"
#include "vk_common/usage.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
using codec::if_is;
namespace args = api::args;

constexpr Range kAllOffsets{0, uint64_t{1} << 62};

// A buffer with only these usages cannot be read by a shader, nor be copied from.
constexpr VkFlags64 kUnreadableUsage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
                                       VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                                       VK_BUFFER_USAGE_VERTEX_BUFFER_BIT;

Bytes bytes_at(const void* data, size_t size) {
  return api::items(static_cast<const std::byte*>(data), size);
}

}  // namespace

void AddressScanner::Storage::write(uint64_t offset, Bytes data) {
  while (!data.empty()) {
    const size_t size = std::min<size_t>(data.size(), kPage - offset % kPage);
    std::memcpy(&pages[offset / kPage][offset % kPage], data.data(), size);
    offset += size;
    data = data.subspan(size);
  }
}

void AddressScanner::Storage::read(uint64_t offset, std::span<std::byte> into) const {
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
    AddressCandidate& candidate = found.emplace_back(AddressCandidate{
        0, offset + at, value,
        entry.kind == AddressKind::Buffer && entry.translated != 0
            ? entry.translated + (value - entry.value)
            : entry.translated,
        entry.object, entry.kind, static_cast<uint8_t>(entry.width()), false, origin_});
    candidate.is_unlikely =
        entry.is_opaque || entry.is_destroyed || (offset + at) % kAddressBytes != 0;
  });
  return found;
}

// Leaves the bytes around the range in window_, and returns the offset at which they start.
uint64_t AddressScanner::read_window(const Storage& storage, Range range) {
  const uint64_t margin = table_.max_width();
  const uint64_t begin = (range.begin - std::min(range.begin, margin)) / 4 * 4;
  window_.resize(range.end + margin - begin);
  storage.read(begin, window_);
  return begin;
}

// A candidate whose bytes are unchanged keeps its serial, as pending work may be reading it.
AddressScanner::Change AddressScanner::rescan(ObjectId id, Storage& storage, Range range) {
  Change change{id, range};
  if (table_.empty() && storage.candidates.empty()) {
    return change;
  }
  const uint64_t begin = read_window(storage, range);
  std::vector<AddressCandidate> found = search(storage.device, begin, window_);
  std::erase_if(found,
                [&](const AddressCandidate& each) { return each.range().within(range).empty(); });
  std::ranges::sort(found, {}, [](const AddressCandidate& each) {
    return std::tuple(each.offset, each.kind, each.target);
  });

  const auto take_in = [&](const AddressCandidate& candidate) {
    change.has_candidates = true;
    change.range = {std::min(change.range.begin, candidate.offset),
                    std::max(change.range.end, candidate.range().end)};
  };
  erase_overlapping(storage.candidates, range, [&](const AddressCandidate& old) {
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
    // The candidate stays if its object was destroyed, and no other has got that address yet.
    const auto word = api::load<uint64_t>(&window_[old.offset - begin]);
    if (!table_.is_live(old.target) && word == old.value && old.kind != AddressKind::ShaderGroup &&
        std::ranges::count(here, old.kind, &AddressCandidate::kind) == 0) {
      return false;
    }
    if (storage.is_memory) {
      by_value_.erase(by_value_.find({old.value, id, old.offset}));
    }
    change.dropped.push_back(old);
    return true;
  });
  for (AddressCandidate& candidate : found) {
    if (candidate.serial == 0) {
      take_in(candidate);
      candidate.serial = ++last_serial_;
      storage.candidates.emplace(candidate.offset, candidate);
      if (storage.is_memory) {
        by_value_.emplace(candidate.value, id, candidate.offset);
      }
    }
  }
  return change;
}

void AddressScanner::begin_call(const trace::Call& call) {
  origin_ = {call.number, call.frame, call.command};
  returned_.clear();
  data_.clear();
  pushed_.reset();
}

AddressScanner::Storage* AddressScanner::find_push_constants(ObjectId commands) {
  if (commands != last_commands_ || last_push_constants_ == nullptr) {
    const auto found = storages_.find(commands);
    last_commands_ = commands;
    last_push_constants_ =
        found != storages_.end() && !found->second.is_memory ? &found->second : nullptr;
  }
  return last_push_constants_;
}

void AddressScanner::observe_command(const trace::Call& call, const void* arguments) {
  begin_call(call);
  const ObjectId commands = dispatcher_of(arguments);
  Storage* constants = find_push_constants(commands);
  device_ = constants != nullptr ? constants->device : 0;
  const auto push = [&](const auto* info) {
    const Bytes values = info != nullptr ? bytes_at(info->pValues, info->size) : Bytes();
    if (constants != nullptr && !values.empty()) {
      constants->write(info->offset, values);
      pushed_ = rescan(commands, *constants, {info->offset, info->offset + values.size()});
      pushed_stages_ = info->stageFlags;
    }
  };
  const auto update = [&](const auto& info) {
    add_data(api::arguments_of(call.command), info.pData, info.dataSize);
  };
  switch (call.info().canonical) {
    case vkCmdPushConstants: push(&api::as<args::vkCmdPushConstants>(arguments)); break;
    case vkCmdPushConstants2:
      push(api::as<args::vkCmdPushConstants2>(arguments).pPushConstantsInfo);
      break;
    case vkCmdUpdateBuffer: update(api::as<args::vkCmdUpdateBuffer>(arguments)); break;
    case vkCmdUpdateMemoryKHR: update(api::as<args::vkCmdUpdateMemoryKHR>(arguments)); break;
    default: break;
  }
}

// The bytes are stored even if the push is not plain, since `observe` then stores the same ones.
bool AddressScanner::try_plain_push(ObjectId commands, uint32_t offset, Bytes values) {
  Storage* constants = find_push_constants(commands);
  if (constants == nullptr) {
    return true;
  }
  constants->write(offset, values);
  const Range range{offset, offset + values.size()};
  bool is_plain = true;
  for_each_overlapping(constants->candidates, range,
                       [&](const AddressCandidate&) { is_plain = false; });
  const uint64_t begin = read_window(*constants, range);
  table_.search(constants->device, window_, [&](size_t at, const AddressEntry& entry, uint64_t) {
    is_plain &= Range{begin + at, begin + at + entry.width()}.within(range).empty();
  });
  return is_plain;
}

void AddressScanner::observe(const trace::Call& call, const codec::Decoded& decoded) {
  const api::CommandInfo& info = call.info();
  if (info.order == api::Order::Recorded) {
    observe_command(call, decoded.value);
    return;
  }
  begin_call(call);
  if (info.level == api::Level::Global || (call.status() < 0 && !info.outputs_survive_errors)) {
    return;
  }
  const ObjectId dispatcher = dispatcher_of(decoded.value);
  const Storage* constants = find_push_constants(dispatcher);
  device_ = constants != nullptr ? constants->device : dispatcher;
  if (returns_address(call.command)) {
    note_returned(call, decoded.value);
    return;
  }
  note_object(call, decoded);
  if (!table_.empty() &&
      (info.creates || info.command_class == api::CommandClass::UpdateDescriptors)) {
    search_arguments(call, decoded.value);
  }
}

void AddressScanner::note_object(const trace::Call& call, const codec::Decoded& decoded) {
  common::for_each_memory_bind(call.command, decoded.value,
                               std::bind_front(&AddressScanner::note_bind, this));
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
      if (Storage* constants = find_push_constants(dispatcher_of(decoded.value))) {
        *constants = {device_};
      }
      break;
    case vkCreateBuffer:
      // Until it is bound, a buffer is its own storage. A sparse buffer stays so.
      if_created<args::vkCreateBuffer>(decoded.value, [this](const auto& info, ObjectId id) {
        buffers_[id] = {id, id, kAllOffsets.part(0, info.size), 0, common::usage_of(info)};
      });
      break;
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

void AddressScanner::note_bind(const common::MemoryBind& bind) {
  if (const auto found = buffers_.find(static_cast<ObjectId>(bind.object));
      found != buffers_.end()) {
    BufferRegion& region = found->second;
    region.storage = id_of(bind.memory);
    region.bounds = kAllOffsets.part(bind.offset, region.bounds.size());
    region.base = region.bounds.begin;
    if (const auto storage = storages_.find(region.storage);
        storage != storages_.end() && (region.usage & ~kUnreadableUsage) != 0) {
      storage->second.readable_buffers.add(region.bounds, region.buffer);
    }
  }
}

void AddressScanner::note_returned(const trace::Call& call, const void* arguments) {
  const api::Command command = call.info().canonical;
  const ObjectId object = addressed_object(command, arguments);
  if (command == vkGetRayTracingShaderGroupHandlesKHR) {
    note_groups(api::as<args::vkGetRayTracingShaderGroupHandlesKHR>(arguments));
  } else if (command == vkGetAccelerationStructureHandleNV) {
    const auto& get = api::as<args::vkGetAccelerationStructureHandleNV>(arguments);
    if (bytes_at(get.pData, get.dataSize).size() >= kAddressBytes) {
      returned_.push_back({.object = object,
                           .device = device_,
                           .kind = AddressKind::Object,
                           .value = api::load<uint64_t>(get.pData),
                           .is_opaque = true});
    }
  } else {
    returned_.push_back(
        {object, device_,
         command == vkGetBufferDeviceAddress ? AddressKind::Buffer : AddressKind::Object,
         call.result, region_of(object).bounds.size()});
  }
}

// Each group gets an entry, in order. The entry of a handle that is all zeros has the value 0.
void AddressScanner::note_groups(const args::vkGetRayTracingShaderGroupHandlesKHR& get) {
  const Bytes handles = bytes_at(get.pData, get.dataSize);
  handle_size_ = std::min(reported_handle_size_, handles.size() / std::max(get.groupCount, 1U));
  for (size_t i = 0; handle_size_ >= kAddressBytes && i < get.groupCount; ++i) {
    returned_.push_back(shader_group_entry(id_of(get.pipeline), device_,
                                           handles.subspan(i * handle_size_, handle_size_))
                            .value_or(AddressEntry{.kind = AddressKind::ShaderGroup}));
  }
}

// A new object may get a destroyed one's address. If the host writes that where the old one lay, no
// byte changes and the trace has no record. So those places count as written here.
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
      }
    }

    AddressScanner& scanner;
  } finder(*this);
  codec::walk(api::arguments_of(call.command), arguments, finder);
}

void AddressScanner::add_data(const api::StructInfo& owner, const void* data, size_t size,
                              bool is_unlikely) {
  const Bytes bytes = bytes_at(data, size);
  std::vector<AddressCandidate> found = search(device_, 0, bytes);
  for (AddressCandidate& candidate : found) {
    candidate.serial = ++last_serial_;
    candidate.is_unlikely |= is_unlikely;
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
  last_push_constants_ = nullptr;
  table_.forget(object);
  if (const auto buffer = buffers_.extract(object)) {
    if (const auto storage = storages_.find(buffer.mapped().storage); storage != storages_.end()) {
      storage->second.readable_buffers.remove_if(buffer.mapped().bounds.begin,
                                                 [&](ObjectId id) { return id == object; });
    }
  }
  if (const auto storage = storages_.extract(object); storage && storage.mapped().is_memory) {
    for (const auto& [offset, candidate] : storage.mapped().candidates) {
      by_value_.erase(by_value_.find({candidate.value, object, offset}));
    }
  }
}

BufferRegion AddressScanner::region_of(ObjectId buffer, uint64_t offset) const {
  return find_or_empty(buffers_, buffer).from(offset);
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

bool AddressScanner::is_device_readable(ObjectId storage, uint64_t offset) const {
  const auto found = storages_.find(storage);
  bool is_readable = found == storages_.end();
  if (!is_readable) {
    found->second.readable_buffers.for_each_in({offset, offset + 1},
                                               [&](ObjectId) { is_readable = true; });
  }
  return is_readable;
}

}  // namespace vkreel::addresses
