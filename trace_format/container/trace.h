// An open trace: everything about it that can be known without unpacking a chunk.
#pragma once

#include <map>
#include <unordered_map>

#include "trace_format/api/description.h"
#include "trace_format/container/contents.h"
#include "trace_format/frame_set.h"
#include "trace_format/ids.h"

namespace vkreel::trace {

struct UnfinishedCall {
  CallNumber call;
  ThreadId thread;
  api::Command command;
};

struct Totals {
  FrameRange frame_range() const { return {first_frame, first_frame - 1 + frames}; }

  uint64_t calls = 0;
  FrameNumber frames = 0;
  FrameNumber first_frame = 1;  // A trimmed trace keeps the numbers that its frames had.
  uint64_t duration = 0;
  uint64_t record_bytes = 0;
  std::array<uint64_t, api::kCommandCount> commands{};
  std::vector<FrameNumber> screenshots;  // Lists a frame once for each swapchain.
  std::map<std::string, uint64_t> imperfections;
};

struct Facts {
  template <typename Fact>
  using ById = std::map<uint32_t, const Fact*>;

  ById<fb::Thread> threads;
  ById<fb::Module> modules;
  ById<fb::Stack> stacks;
  ById<fb::Allocator> allocators;
  ById<fb::PhysicalDevice> physical_devices;
  ById<fb::Enabled> enabled;
};

// Returns null if the fact is missing: truncation can separate a call from a fact that it uses.
template <typename Fact>
const Fact* find(const Facts::ById<Fact>& facts, uint32_t id) {
  const auto found = facts.find(id);
  return found != facts.end() ? found->second : nullptr;
}

class Trace {
 public:
  // Throws Error, saying what the file is instead, if it cannot be read as a trace at all.
  explicit Trace(const std::filesystem::path& path, Verify verify = Verify::SmallFiles);

  const File& file() const { return file_; }
  uint32_t format_version() const { return contents_.version; }
  const fb::Header* header() const { return contents_.header; }
  const fb::Trim* trim() const { return header() != nullptr ? header()->trim() : nullptr; }
  const std::vector<ChunkEntry>& chunks() const { return contents_.chunks; }
  const Ending& ending() const { return contents_.ending; }
  const Totals& totals() const { return totals_; }
  const Facts& facts() const { return facts_; }
  const std::vector<UnfinishedCall>& unfinished() const { return unfinished_; }

  // Returns `ending` with its counts set for a reader that stopped after this many calls.
  Ending ending_after(uint64_t calls, Ending ending) const;

  bool has_call_to(bool (*matches)(api::Command)) const;

  [[gnu::always_inline]] std::optional<api::Command> find_command(size_t index) const {
    return index < commands_.size() ? commands_[index] : std::nullopt;
  }

  // Throws Error if the name table has no such command.
  api::Command command(size_t index) const {
    if (const auto known = find_command(index)) {
      return *known;
    }
    refuse_command(index);
  }
  const fb::LateReturn* late_return(CallNumber call) const;

  // Makes readers return these arguments for the call (not a vkCmd*). The file is not changed.
  void amend(CallNumber call, Bytes arguments) {
    amendments_[call].assign(arguments.begin(), arguments.end());
  }
  [[gnu::always_inline]] Bytes amended(CallNumber call, Bytes recorded) const {
    const auto found = amendments_.empty() ? amendments_.end() : amendments_.find(call);
    return found != amendments_.end() ? Bytes(found->second) : recorded;
  }

 private:
  void read_command_names();
  [[noreturn]] void refuse_command(size_t index) const;
  void add_chunk(const ChunkEntry& chunk);
  void count_cut_chunk(const ChunkEntry& chunk);
  void add_fact(const fb::Fact& fact);

  File file_;
  Contents contents_;
  std::vector<std::string_view> command_names_;
  std::vector<std::optional<api::Command>> commands_;
  Totals totals_;
  Facts facts_;
  std::vector<UnfinishedCall> unfinished_;
  std::unordered_map<CallNumber, const fb::LateReturn*> late_returns_;
  std::map<CallNumber, std::vector<std::byte>> amendments_;
};

}  // namespace vkreel::trace
