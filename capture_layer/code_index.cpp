#include "capture_layer/code_index.h"

#include <link.h>
#include <unwind.h>

#include <filesystem>

#include "base/hash.h"
#include "capture_layer/facts.h"
#include "trace_format/api/access.h"

namespace vkreel::layer {
namespace {

constexpr size_t kMostFrames = 48;

struct Frames {
  const wine::WindowsCaller* caller = nullptr;
  std::array<StackCache::ReturnAddress, kMostFrames> return_addresses{};
  size_t count = 0;
};

_Unwind_Reason_Code add_frame(_Unwind_Context* context, void* data) {
  Frames& frames = *static_cast<Frames*>(data);
  // The slot where a call instruction pushes its return address. The cache checks that it is there.
  const uintptr_t slot = _Unwind_GetCFA(context) - sizeof(uintptr_t);
  // Wine leads unwinders on to the code that started the thread, which did not make this call.
  if (frames.caller != nullptr && !frames.caller->contains_frame(slot)) {
    return _URC_END_OF_STACK;
  }
  if (const uintptr_t address = _Unwind_GetIP(context); address != 0) {
    frames.return_addresses[frames.count++] = {api::load<const uint32_t*>(&slot), address};
  }
  return frames.count < kMostFrames ? _URC_NO_REASON : _URC_END_OF_STACK;
}

template <typename Visit>
void for_each_module(Visit visit) {
  dl_iterate_phdr(
      [](dl_phdr_info* info, size_t, void* data) noexcept {
        try {
          return (*static_cast<Visit*>(data))(*info) ? 0 : 1;
        } catch (const std::exception&) {
          return 1;
        }
      },
      &visit);
}

std::vector<uint8_t> build_id_in(std::span<const uint8_t> notes, size_t alignment) {
  const auto padded = [&](size_t size) { return size + -size % alignment; };
  while (notes.size() >= sizeof(ElfW(Nhdr))) {
    const auto note = api::load<ElfW(Nhdr)>(notes.data());
    const size_t start = padded(sizeof note + note.n_namesz);
    if (start + note.n_descsz > notes.size()) {
      break;
    }
    if (note.n_type == NT_GNU_BUILD_ID && note.n_namesz == 4 &&
        std::memcmp(&notes[sizeof note], "GNU", 4) == 0) {
      return {&notes[start], &notes[start] + note.n_descsz};
    }
    notes = notes.subspan(std::min(notes.size(), padded(start + note.n_descsz)));
  }
  return {};
}

std::string path_of(const dl_phdr_info& info) {
  std::error_code error;
  const bool is_program = info.dlpi_name == nullptr || *info.dlpi_name == '\0';
  const auto path =
      std::filesystem::canonical(is_program ? "/proc/self/exe" : info.dlpi_name, error);
  return error && !is_program ? info.dlpi_name : path.string();
}

template <typename Pointer>
uint64_t address_of(Pointer pointer) {
  return reinterpret_cast<uintptr_t>(pointer);
}

}  // namespace

[[gnu::noinline]] StackId CodeIndex::current_stack(StackCache& cache, trace::Stream& stream) {
  const void* anchor = __builtin_frame_address(0);
  const auto caller = wine::WindowsCaller::of_this_thread(anchor);
  const StackCache::StackPointers pointers{anchor, caller ? caller->stack_pointer() : 0};
  StackId id = cache.find(pointers);
  if (id == 0) {
    id = unwind(pointers, caller, cache);
    facts_.flush(stream);
  }
  return id;
}

template <typename Table>
void CodeIndex::queue_fact(trace::Builder& out, flatbuffers::Offset<Table> value) {
  finish_fact(out, value);
  facts_.push(trace::Tag::Fact, out);
}

[[gnu::noinline]] StackId CodeIndex::unwind(const StackCache::StackPointers& pointers,
                                            const std::optional<wine::WindowsCaller>& caller,
                                            StackCache& cache) {
  Frames frames{caller ? &*caller : nullptr};
  _Unwind_Backtrace(add_frame, &frames);
  const auto unix_frames = std::span(frames.return_addresses).first(frames.count);

  const std::scoped_lock lock(mutex_);
  const std::vector<StackCache::ReturnAddress> windows_frames =
      caller ? caller->unwind(pe_images_, kMostFrames) : std::vector<StackCache::ReturnAddress>();
  std::vector<uint64_t> addresses;
  std::ranges::transform(unix_frames, std::back_inserter(addresses),
                         &StackCache::ReturnAddress::value);
  std::ranges::transform(windows_frames, std::back_inserter(addresses),
                         &StackCache::ReturnAddress::value);
  const uint64_t hash = hash_of(std::as_bytes(std::span(addresses)));
  const auto [entry, is_new] = stacks_by_hash_.try_emplace(hash, stacks_by_hash_.size() + 1);
  if (is_new) {
    refresh_modules();
    const uint32_t own_module = locate(address_of(add_frame)).module_id();
    std::vector<fb::CodeAddress> located;
    for (const uint64_t address : std::span(addresses).first(unix_frames.size())) {
      if (const fb::CodeAddress frame = locate(address); frame.module_id() != own_module) {
        located.push_back(frame);
      }
    }
    for (const uint64_t address : std::span(addresses).subspan(unix_frames.size())) {
      located.push_back(locate_in_windows(address));
    }
    trace::Builder out;
    queue_fact(out, fb::CreateStackDirect(out, entry->second, &located));
  }
  cache.add(pointers, unix_frames, windows_frames, entry->second);
  return entry->second;
}

AllocatorId CodeIndex::allocator_id(const VkAllocationCallbacks& callbacks, trace::Stream& stream) {
  const std::array<uint64_t, 6> values{address_of(callbacks.pUserData),
                                       address_of(callbacks.pfnAllocation),
                                       address_of(callbacks.pfnReallocation),
                                       address_of(callbacks.pfnFree),
                                       address_of(callbacks.pfnInternalAllocation),
                                       address_of(callbacks.pfnInternalFree)};

  std::unique_lock lock(mutex_);
  const auto [entry, is_new] = allocators_.try_emplace(values, allocators_.size() + 1);
  if (is_new) {
    refresh_modules();
    std::vector<fb::CodeAddress> functions;
    for (const uint64_t address : std::span(values).subspan(1)) {
      functions.push_back(locate(address));
    }
    trace::Builder out;
    queue_fact(out, fb::CreateAllocatorDirect(out, entry->second, values[0], &functions));
  }
  const AllocatorId id = entry->second;
  lock.unlock();
  facts_.flush(stream);
  return id;
}

void CodeIndex::record_loaded_modules(trace::Stream& stream) {
  std::unique_lock lock(mutex_);
  refresh_modules();
  lock.unlock();
  facts_.flush(stream);
}

void CodeIndex::refresh_modules() {
  std::map<uint64_t, Module> loaded;
  uint64_t changes = module_changes_;
  for_each_module([&](const dl_phdr_info& info) {
    changes = info.dlpi_adds + info.dlpi_subs;
    if (changes == module_changes_) {
      return false;
    }
    Module module{.path = path_of(info), .build_id = {}, .load_bias = info.dlpi_addr};
    for (const ElfW(Phdr) & segment : std::span(info.dlpi_phdr, info.dlpi_phnum)) {
      const uintptr_t start = info.dlpi_addr + segment.p_vaddr;
      if (segment.p_type == PT_LOAD) {
        module.begin = std::min<uint64_t>(module.begin, start);
        module.end = std::max<uint64_t>(module.end, start + segment.p_memsz);
      } else if (segment.p_type == PT_NOTE && module.build_id.empty()) {
        module.build_id = build_id_in({api::load<const uint8_t*>(&start), segment.p_memsz},
                                      segment.p_align == 8 ? 8 : 4);
      }
    }
    loaded[module.end] = module;
    return true;
  });
  if (std::exchange(module_changes_, changes) == changes) {
    return;
  }
  for (auto& [end, module] : loaded) {
    const auto known = modules_by_end_.find(end);
    if (known != modules_by_end_.end() && known->second.begin == module.begin &&
        known->second.build_id == module.build_id) {
      module.id = known->second.id;
    } else {
      describe(module);
    }
  }
  modules_by_end_ = std::move(loaded);
}

void CodeIndex::describe(Module& module) {
  module.id = ++module_count_;
  trace::Builder out;
  queue_fact(out, fb::CreateModuleDirect(out, module.id, module.path.c_str(), &module.build_id,
                                         module.load_bias, module.begin, module.end));
}

fb::CodeAddress CodeIndex::locate_in_windows(uint64_t address) {
  wine::PeImage* image = pe_images_.find(address);
  if (image == nullptr) {
    return locate(address);  // Some of Wine's own DLLs may be ELF files.
  }
  if (image->module_id == 0) {
    // The load bias is the image's base, so that offsets are as Windows' tools give them.
    Module module{image->path, image->headers.build_id, image->base, image->base, image->end()};
    describe(module);
    image->module_id = module.id;
  }
  return {address, image->module_id};
}

fb::CodeAddress CodeIndex::locate(uint64_t address) const {
  const auto next = modules_by_end_.upper_bound(address);
  const bool inside = next != modules_by_end_.end() && next->second.begin <= address;
  return {address, inside ? next->second.id : 0};
}

}  // namespace vkreel::layer
