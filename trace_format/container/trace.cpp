#include "trace_format/container/trace.h"

#include <fcntl.h>

#include "trace_format/container/imperfections.h"
#include "trace_format/container/records.h"
#include "trace_format/container/spool.h"
#include "trace_format/limits.h"

namespace vkreel::trace {
namespace {

// This is not damage: the whole trace needs a newer vkreel.
class UnknownCommand : public Error {
 public:
  using Error::Error;
};

// FlatBuffers entries may share one string, so a small hostile list could expand to a huge text.
template <typename Strings>
void require_unshared(const Strings& strings, size_t buffer_size) {
  uint64_t total = 0;
  for (const flatbuffers::String* text : strings) {
    total += text->size() + 1;
  }
  if (total > buffer_size) {
    throw Error("a list of names is longer than its record");
  }
}

}  // namespace

Trace::Trace(const std::filesystem::path& path, Verify verify)
    : file_(File::open(path, O_RDONLY)),
      contents_(read_contents(file_, verify, file_.is_locked_by_another())) {
  read_command_names();
  totals_.first_frame = contents_.frames_before + 1;
  for (const ChunkEntry& chunk : contents_.chunks) {
    contents_.written_calls =
        std::max(contents_.written_calls, chunk.envelope->calls_before() + chunk.envelope->calls());
  }
  for (auto chunk = contents_.chunks.begin(); chunk != contents_.chunks.end(); ++chunk) {
    try {
      add_chunk(*chunk);
    } catch (const UnknownCommand&) {
      throw;
    } catch (const Error& error) {
      contents_.ending = {End::Damaged, chunk->offset, error.what()};
      contents_.chunks.erase(chunk, contents_.chunks.end());
      contents_.unfinished.clear();
      break;
    }
  }
  for (const fb::Unfinished& call : contents_.unfinished) {
    unfinished_.push_back({call.call(), call.thread(), command(call.command())});
  }
  std::ranges::sort(unfinished_, {}, &UnfinishedCall::call);
  std::ranges::sort(totals_.screenshots);
  contents_.ending = ending_after(totals_.calls, contents_.ending);
  add_implied_imperfections(totals_);
}

Ending Trace::ending_after(uint64_t calls, Ending ending) const {
  ending.calls_read = calls;
  ending.calls_lost = contents_.written_calls - std::min(calls, contents_.written_calls);
  return ending;
}

void Trace::read_command_names() {
  if (header() == nullptr) {
    return;
  }
  require_unshared(view(header()->arguments()), limits::kEnvelopeBytes);
  for (std::string_view rest = view(header()->commands()); !rest.empty();) {
    if (command_names_.size() == limits::kCommandNames) {
      throw Error(file_.path().string() + " names more than " +
                  std::to_string(limits::kCommandNames) + " commands");
    }
    const std::string_view name = command_names_.emplace_back(rest.substr(0, rest.find('\n')));
    rest.remove_prefix(std::min(name.size() + 1, rest.size()));
    commands_.push_back(api::find_command(name));
  }
}

void Trace::refuse_command(size_t index) const {
  if (index >= commands_.size()) {
    throw Error("a call names command " + std::to_string(index) + " of " +
                std::to_string(commands_.size()));
  }

  const std::string_view name = command_names_[index];
  throw UnknownCommand(file_.path().string() + " calls " + std::string(name.substr(0, 200)) +
                       ", which is newer than this vkreel's Vulkan " + api::kRegistryVersion +
                       "; update vkreel to read it");
}

bool Trace::has_call_to(bool (*matches)(api::Command)) const {
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    if (totals_.commands[i] != 0 && matches(static_cast<api::Command>(i))) {
      return true;
    }
  }
  return false;
}

const fb::LateReturn* Trace::late_return(CallNumber call) const {
  const auto found = late_returns_.find(call);
  return found != late_returns_.end() ? found->second : nullptr;
}

void Trace::add_chunk(const ChunkEntry& chunk) {
  const fb::Chunk& envelope = *chunk.envelope;
  for (ByteReader in(view(envelope.facts())); !in.empty();) {
    const Bytes fact = take_sized(in);
    if (fact.size() > kPageBytes) {
      throw Error("a description exceeds the limit of 32 KiB");
    }
    add_fact(verified<fb::Fact>(fact, "a description"));
  }
  for (const fb::LateReturn* late : view(envelope.late_returns())) {
    late_returns_[late->call()] = late;
  }
  for (const fb::Note* note : view(envelope.notes())) {
    totals_.imperfections[std::string(view(note->name()).substr(0, limits::kNoteBytes))] +=
        note->count();
  }
  if (chunk.is_cut) {
    count_cut_chunk(chunk);
  } else {
    for (const fb::CommandCount& each : view(envelope.command_counts())) {
      totals_.commands[static_cast<size_t>(command(each.command()))] += each.count();
    }
    const auto frames = view(envelope.screenshots());
    totals_.screenshots.insert(totals_.screenshots.end(), frames.begin(), frames.end());
    totals_.calls += envelope.calls();
    totals_.frames += envelope.frames();
    totals_.duration = envelope.end_time();
  }
  totals_.record_bytes += chunk.records ? chunk.records->size() : envelope.record_bytes();
}

// The envelope counts the whole chunk's records. This counts those that survive truncation.
void Trace::count_cut_chunk(const ChunkEntry& chunk) {
  uint64_t time = 0;
  for (ByteReader in(chunk.records.value_or(Bytes())); !in.empty();) {
    const Record record = take_record(in);
    if (record.is_full_call()) {
      const auto header = ByteReader(record.body).get<CallHeader>();
      totals_.frames += (header.flags & CallHeader::kEndsFrame) != 0 ? 1 : 0;
      time += header.begin;
      totals_.duration = std::max(totals_.duration, time + header.duration);
    }
    if (record.is_call()) {
      ++totals_.commands[static_cast<size_t>(command(record.command()))];
      ++totals_.calls;
    }
  }
}

void Trace::add_fact(const fb::Fact& fact) {
  const auto add = [](auto& by_id, const auto* value) {
    if (value != nullptr) {
      by_id[value->id()] = value;
    }
  };
  // view() validates a list. Doing so here means that later readers need not handle an error.
  if (const fb::Stack* stack = fact.value_as_Stack()) {
    view(stack->frames());
  } else if (const fb::Allocator* allocator = fact.value_as_Allocator()) {
    view(allocator->functions());
  } else if (const fb::Enabled* enabled = fact.value_as_Enabled()) {
    require_unshared(view(enabled->extensions()), kPageBytes);
  }
  add(facts_.threads, fact.value_as_Thread());
  add(facts_.modules, fact.value_as_Module());
  add(facts_.stacks, fact.value_as_Stack());
  add(facts_.allocators, fact.value_as_Allocator());
  add(facts_.physical_devices, fact.value_as_PhysicalDevice());
  add(facts_.enabled, fact.value_as_Enabled());
}

}  // namespace vkreel::trace
