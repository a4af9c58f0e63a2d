#include "replay/trim/trim_file.h"

#include "trace_format/codec/encoder.h"
#include "trace_format/container/trace_writer.h"

namespace vkreel::trim {
namespace {

using trace::Builder;
using trace::view;

// In nanoseconds. An hour of nothing before the range would fill the timeline.
constexpr uint64_t kLongestGap = 100'000;

template <typename Strings>
auto copy_strings(Builder& out, const Strings* strings) {
  std::vector<flatbuffers::Offset<flatbuffers::String>> copies;
  for (const flatbuffers::String* text : view(strings)) {
    copies.push_back(out.CreateString(text));
  }
  return out.CreateVector(copies);
}

auto copy_path(Builder& out, const flatbuffers::String* path, bool is_blank) {
  const std::string_view text = view(path);
  return out.CreateString(is_blank ? text.substr(text.find_last_of("/\\") + 1) : text);
}

auto copy_code(Builder& out, std::span<const fb::CodeAddress> code) {
  return out.CreateVectorOfStructs(code.data(), code.size());
}

std::vector<std::byte> header_for(const trace::Trace& trace, const TrimScope& scope,
                                  bool is_blank) {
  const fb::Header& old = *trace.header();
  Builder out;
  const auto trim =
      fb::CreateTrim(out, scope.frames.first, static_cast<uint32_t>(scope.finding_number),
                     is_blank || (old.trim() != nullptr && old.trim()->is_blank()));
  const Bytes header = trace::finish(
      out, fb::CreateHeader(
               out, out.CreateString(VKREEL_VERSION), out.CreateString(api::kRegistryVersion),
               out.CreateString(trace::command_names()), copy_path(out, old.program(), is_blank),
               copy_strings(out, scope.keeps_command_line && !is_blank ? old.arguments() : nullptr),
               old.process_id(), old.pointer_bytes(), old.start_time(), 0, trim));
  return {header.begin(), header.end()};
}

}  // namespace

TrimFile::TrimFile(const trace::Trace& trace, const TrimScope& scope, bool is_blank,
                   const File& file)
    : trace_(trace),
      first_call_(scope.first_call),
      is_blank_(is_blank),
      writer_(file, header_for(trace, scope, is_blank), scope.frames.first) {}

template <typename Fact, typename Build>
void TrimFile::describe(const trace::Facts::ById<Fact>& facts, uint32_t id, Build build) {
  if (const Fact* fact = trace::find(facts, id);
      fact != nullptr && described_.insert(fact).second) {
    Builder out;
    const auto value = build(out, *fact).Union();
    writer_.add_fact(
        trace::finish(out, fb::CreateFact(out, fb::FactValueTraits<Fact>::enum_value, value)));
  }
}

void TrimFile::describe_modules(std::span<const fb::CodeAddress> code) {
  for (const fb::CodeAddress& place : code) {
    describe(trace_.facts().modules, place.module_id(), [&](Builder& out, const fb::Module& old) {
      return fb::CreateModule(out, old.id(), copy_path(out, old.path(), is_blank_),
                              trace::create_bytes(out, view(old.build_id())), old.load_bias(),
                              old.begin(), old.end());
    });
  }
}

void TrimFile::describe(const trace::Call& call, const codec::Decoded& arguments) {
  const trace::Facts& facts = trace_.facts();
  describe(facts.stacks, call.stack, [&](Builder& out, const fb::Stack& old) {
    describe_modules(view(old.frames()));
    return fb::CreateStack(out, old.id(), copy_code(out, view(old.frames())));
  });
  describe(facts.allocators, arguments.allocator, [&](Builder& out, const fb::Allocator& old) {
    describe_modules(view(old.functions()));
    return fb::CreateAllocator(out, old.id(), old.user_data(),
                               copy_code(out, view(old.functions())));
  });
  for (const codec::HandleUse& use : arguments.handles) {
    if (!use.output) {
      continue;
    }
    describe(facts.physical_devices, use.id, [](Builder& out, const fb::PhysicalDevice& old) {
      const auto copy = [&](auto* bytes) { return trace::create_bytes(out, view(bytes)); };
      return fb::CreatePhysicalDevice(out, old.id(), copy(old.properties()), copy(old.features()),
                                      copy(old.memory_properties()), copy(old.queue_families()));
    });
    describe(facts.enabled, use.id, [](Builder& out, const fb::Enabled& old) {
      return fb::CreateEnabled(out, old.id(), old.physical_device(),
                               copy_strings(out, old.extensions()), old.has_addresses(),
                               old.keeps_addresses());
    });
  }
}

trace::FileWriter& TrimFile::records(FrameNumber frame, ThreadId thread) {
  describe(trace_.facts().threads, thread, [](Builder& out, const fb::Thread& old) {
    return fb::CreateThread(out, old.id(), old.system_id(), out.CreateString(view(old.name())));
  });
  writer_.move_to(frame, thread);
  return writer_;
}

uint64_t TrimFile::shortened(uint64_t time) const {
  const auto next =
      std::ranges::upper_bound(gaps_, time, {}, [](const auto& gap) { return gap.first.begin; });
  if (next == gaps_.begin()) {
    return time;
  }
  const auto& [gap, before] = *std::prev(next);
  return time - before - (std::min(time, gap.end) - gap.begin);
}

// Cuts the long gaps before the range out of the clock. Calls that overlapped still do, and others
// still do not.
void TrimFile::shorten(trace::Call& call) {
  const uint64_t end = call.begin + std::min(call.duration, ~call.begin);
  if (!has_range_begun_ && call.begin > latest_ && call.begin - latest_ > kLongestGap) {
    gaps_.emplace_back(Range{latest_ + kLongestGap, call.begin},
                       gaps_.empty() ? 0 : gaps_.back().second + gaps_.back().first.size());
  }
  has_range_begun_ = call.number >= first_call_;
  latest_ = std::max(latest_, end);
  call.begin = shortened(call.begin);
  call.duration = shortened(end) - call.begin;
}

void TrimFile::add(const trace::Call& call, const codec::Decoded& arguments) {
  trace::Call own = call;
  if (arguments.value != nullptr) {
    bytes_.clear();
    codec::encode_again(api::arguments_of(call.command), arguments, bytes_);
    own.arguments = bytes_.bytes();
  }
  if (own.timed) {
    shorten(own);
  }
  describe(call, arguments);
  records(call.frame, call.thread).add(own);
}

void TrimFile::add_synthetic(const trace::Call& neighbour, bool is_after, api::Command command,
                             void* arguments, AllocatorId allocator) {
  add({.number = neighbour.number,
       .frame = neighbour.frame,
       .thread = neighbour.thread,
       .command = command,
       .timed = true,
       .begin = neighbour.begin + (is_after ? neighbour.duration : 0),
       .arguments = {}},
      {.value = arguments, .handles = {}, .allocator = allocator});
}

void TrimFile::finish(const std::set<std::string>& losses, bool ends_early) {
  for (const auto& [name, count] : trace_.totals().imperfections) {
    writer_.add_note(name);
  }
  for (const std::string& loss : losses) {
    writer_.add_note(loss);
  }
  writer_.finish(ends_early ? fb::Ending::Killed : fb::Ending::Exited);
}

}  // namespace vkreel::trim
