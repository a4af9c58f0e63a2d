#include <fmt/format.h>
#include <fnmatch.h>
#include <unistd.h>

#include "base/text.h"
#include "replay/export/finding_json.h"
#include "trace_format/container/host_write.h"
#include "trace_format/container/reader.h"
#include "trace_format/frame_set.h"
#include "ui/cli/commands.h"
#include "ui/cli/terminal.h"
#include "ui/text/calls.h"
#include "ui/text/descriptions.h"

namespace vkreel::cli {
namespace {

class Dumper {
 public:
  Dumper(const trace::Trace& trace, const DumpOptions& options)
      : trace_(trace),
        options_(options),
        frames_(options.frames.empty() ? "all" : options.frames),
        reader_(trace),
        symbols_(trace.facts()) {
    // What follows the last present is a frame that never ended.
    frames_.resolve({1, trace.totals().frame_range().last}, true);
    data_.data_limit = options.all_data ? SIZE_MAX : data_.data_limit;
    for (size_t i = 0; i < api::kCommandCount; ++i) {
      const auto matches = [&](const char* name) {
        return fnmatch(options.command.c_str(), name, 0) == 0;
      };
      const api::CommandInfo& command = api::commands[i];
      wanted_commands_[i] = options.command.empty() || matches(command.name) ||
                            matches(api::describe(command.canonical).name);
    }
    if (std::ranges::count(wanted_commands_, true) == 0) {
      throw Error("no Vulkan command matches '" + options.command +
                  "'; a pattern is like 'vkCmdDraw*'");
    }
  }

  const trace::Ending& run() {
    using Mode = TerminalProgress::Mode;
    TerminalProgress progress(isatty(STDOUT_FILENO) == 0 ? Mode::Bar : Mode::Silent);
    const jobs::ProgressPhase phase(progress, "dumping", trace_.totals().calls);
    for (auto wanted = frames_.next_from(1); wanted; wanted = frames_.next_from(reader_.frame())) {
      if (*wanted > reader_.frame()) {
        reader_.skip_to(*wanted);
      }
      const trace::Event* event = reader_.next();
      if (event == nullptr) {
        break;
      }
      if (const auto* call = std::get_if<trace::Call>(event)) {
        progress.at(call->number);
        take(*call);
      } else if (const auto* write = std::get_if<const fb::HostWrite*>(event)) {
        take(**write);
      } else if (const auto* state = std::get_if<const fb::ObjectState*>(event)) {
        take(**state);
      }
    }
    return reader_.ending();
  }

 private:
  // A host write is shown with the call that it was recorded for, which is its thread's next call.
  void take(const fb::HostWrite& write) {
    if (!frames_.contains(reader_.frame())) {
      return;
    }
    trace::for_each_run(write, [&](const trace::WrittenRun& run) {
      Json entry{{"memory", write.memory()}, {"offset", run.offset}};
      entry.update(codec::data_to_json(run.data, data_));
      if (!run.masks.empty()) {
        entry["within"] = run.size;
        entry["written_words"] = codec::data_to_json(std::as_bytes(run.masks), data_);
      }
      if (write.restores()) {
        entry["restores"] = true;
        entry["buffer"] = write.buffer() != 0 ? Json(write.buffer()) : Json();
      }
      writes_[reader_.thread()].push_back(std::move(entry));
    });
  }

  void take(const fb::ObjectState& state) {
    Json entry{{"object", state.object()}, {"type", "VkEvent"}};
    if (const fb::ImageState* image = state.value_as_ImageState()) {
      entry["type"] = "VkImage";
      entry["parts"] = Json::array();
      for (const fb::ImagePart& part : trace::view(image->parts())) {
        entry["parts"].push_back({{"level", part.level()},
                                  {"layer", part.layer()},
                                  {"layout", api::enum_text("VkImageLayout", part.layout())},
                                  {"has_texels", part.stored() != 0}});
      }
      entry.update(codec::data_to_json(trace::view(image->texels()), data_));
    } else if (state.value_as_QueryState() != nullptr) {
      entry["type"] = "VkQueryPool";
    }
    states_.push_back(std::move(entry));
  }

  bool names_object(const codec::Decoded* decoded, const Json& writes, const Json& states) const {
    const auto is_wanted = [&](const Json& each) {
      return each[each.contains("memory") ? "memory" : "object"] == options_.object;
    };
    return std::any_of(writes.begin(), writes.end(), is_wanted) ||
           std::any_of(states.begin(), states.end(), is_wanted) ||
           (decoded != nullptr &&
            std::ranges::count(decoded->handles, options_.object, &codec::HandleUse::id) > 0);
  }

  void take(const trace::Call& call) {
    auto pending = writes_.extract(call.thread);
    const Json writes = pending ? std::move(pending.mapped()) : Json();
    const Json states = std::exchange(states_, Json());
    if (!frames_.contains(call.frame) || !wanted_commands_[static_cast<size_t>(call.command)]) {
      return;
    }
    const codec::Decoded* decoded = reader_.decode(call);
    if ((decoded == nullptr && call.has_arguments) ||
        (options_.object != 0 && !names_object(decoded, writes, states))) {
      return;
    }
    Json line = describe(call, decoded, writes);
    if (!states.is_null()) {
      line["restored"] = states;
    }
    if (options_.json) {
      print_line(codec::to_text(line));
    } else {
      print_text(line);
    }
  }

  Json describe(const trace::Call& call, const codec::Decoded* decoded, const Json& writes) {
    const api::CommandInfo& info = call.info();
    Json line{{"call", call.number},
              {"frame", call.frame},
              {"thread", call.thread},
              {"command", info.name},
              {"returned", call.returned}};
    line["result"] = call.returned && info.result != nullptr
                         ? codec::scalar_to_json(*info.result, &call.result)
                         : Json();
    if (call.timed) {
      line["begin_ns"] = call.begin;
      line["duration_ns"] = call.returned ? Json(call.duration) : Json();
    }
    line["arguments"] = decoded != nullptr
                            ? codec::to_json(api::arguments_of(call.command), *decoded, data_)
                            : Json();
    const fb::Allocator* allocator =
        decoded != nullptr ? trace::find(trace_.facts().allocators, decoded->allocator) : nullptr;
    if (allocator != nullptr && options_.json) {
      Json& known = allocators_[allocator->id()];
      known = known.is_null() ? ui::allocator_to_json(*allocator, symbols_) : known;
      line["arguments"]["pAllocator"] = known;
    }
    if (!writes.is_null()) {
      line["host_writes"] = writes;
    }
    if (call.stack != 0 && (options_.json || options_.stacks)) {
      line["stack"] = lifetime::stack_frames(symbols_.stack(call.stack));
    }
    return line;
  }

  static void print_text(const Json& line) {
    for (const Json& state : line.value("restored", Json::array())) {
      const auto bytes = state.value("bytes", uint64_t{0});
      print_line(
          styled(Style::Faint, fmt::format("{:>8} the trim restores {}#{}{}", "",
                                           state["type"].get<std::string>(), state["object"].dump(),
                                           bytes > 0 ? ", with " + counted(bytes, "byte") : "")));
    }
    for (const Json& write : line.value("host_writes", Json::array())) {
      const std::string within =
          write.contains("within") ? " of the " + write["within"].dump() : "";
      print_line(
          styled(Style::Faint,
                 fmt::format("{:>8} {} {}{} at offset {} of VkDeviceMemory#{}", "",
                             write.contains("restores") ? "the trim restores" : "host writes",
                             counted(write["bytes"].get<uint64_t>(), "byte"), within,
                             write["offset"].dump(), write["memory"].dump())));
    }
    const std::string arguments = ui::arguments_text(line["arguments"]);
    std::string result = line["returned"] == true ? "" : " never returned";
    if (!line["result"].is_null()) {
      result = " = " + ui::value_text(line["result"]);
    }
    print_line(fmt::format(
        "{:>8} f{} t{} {}({}){}", line["call"].dump(), line["frame"].dump(), line["thread"].dump(),
        styled(Style::Bold, line["command"].get<std::string>()), printable(arguments), result));
    for (const Json& frame : line.value("stack", Json::array())) {
      print_line(styled(Style::Faint, fmt::format("{:>12} {}", "at",
                                                  printable(frame["text"].get<std::string>()))));
    }
  }

  const trace::Trace& trace_;
  const DumpOptions& options_;
  FrameSet frames_;
  codec::JsonOptions data_;
  std::array<bool, api::kCommandCount> wanted_commands_{};
  trace::Reader reader_;
  lifetime::Symbols symbols_;
  std::map<ThreadId, Json> writes_;
  Json states_;
  std::map<AllocatorId, Json> allocators_;
};

}  // namespace

int run_dump(const DumpOptions& options) {
  const trace::Trace trace(options.file);
  Dumper dumper(trace, options);
  const trace::Ending ending = dumper.run();
  print_ending(trace, ending);
  return status_after_reading(ending);
}

}  // namespace vkreel::cli
