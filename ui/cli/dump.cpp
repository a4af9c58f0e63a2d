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

// The host writes or the snapshots that come before a call, as the output shows them.
struct Preamble {
  Json json;
  std::string text;
  bool names_object = false;  // The one of --object.
};

std::string indented(std::string_view line) {
  return styled(Style::Faint, fmt::format("{:9}{}", "", line));
}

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

  trace::Ending run() {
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
      Preamble& writes = writes_[reader_.thread()];
      writes.names_object |= write.memory() == options_.object;
      if (options_.json) {
        writes.json.push_back(write_to_json(write, run));
        return;
      }
      writes.text +=
          indented(fmt::format("{} {}{} at offset {} of VkDeviceMemory#{}",
                               write.restores() ? "the trim restores" : "host writes",
                               counted(run.data.size(), "byte"),
                               run.masks.empty() ? "" : fmt::format(" of the {}", run.size),
                               run.offset, write.memory())) +
          '\n';
    });
  }

  Json write_to_json(const fb::HostWrite& write, const trace::WrittenRun& run) const {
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
    return entry;
  }

  void take(const fb::ObjectState& state) {
    const fb::ImageState* image = state.value_as_ImageState();
    const Bytes texels = image != nullptr ? trace::view(image->texels()) : Bytes();
    const char* type = image != nullptr                         ? "VkImage"
                       : state.value_as_QueryState() != nullptr ? "VkQueryPool"
                                                                : "VkEvent";
    snapshots_.names_object |= state.object() == options_.object;
    if (!options_.json) {
      snapshots_.text +=
          indented(fmt::format("the trim restores {}#{}{}", type, state.object(),
                               texels.empty() ? "" : ", with " + counted(texels.size(), "byte"))) +
          '\n';
      return;
    }
    Json entry{{"object", state.object()}, {"type", type}};
    if (image != nullptr) {
      entry["parts"] = codec::array_of(trace::view(image->parts()), [](const fb::ImagePart& part) {
        return Json{{"level", part.level()},
                    {"layer", part.layer()},
                    {"layout", api::enum_text("VkImageLayout", part.layout())},
                    {"has_texels", part.stored() != 0}};
      });
      entry.update(codec::data_to_json(texels, data_));
    }
    snapshots_.json.push_back(std::move(entry));
  }

  void take(const trace::Call& call) {
    const Preamble writes = std::exchange(writes_[call.thread], {});
    const Preamble snapshots = std::exchange(snapshots_, {});
    if (!frames_.contains(call.frame) || !wanted_commands_[static_cast<size_t>(call.command)]) {
      return;
    }
    const codec::Decoded* decoded = reader_.decode(call);
    const bool is_wanted =
        options_.object == 0 || writes.names_object || snapshots.names_object ||
        (decoded != nullptr &&
         std::ranges::count(decoded->handles, options_.object, &codec::HandleUse::id) > 0);
    if (!is_wanted || (decoded == nullptr && call.has_arguments)) {
      return;
    }
    if (options_.json) {
      print_line(codec::to_text(call_to_json(call, decoded, writes.json, snapshots.json)));
    } else {
      print_text(call, decoded, snapshots.text + writes.text);
    }
  }

  Json arguments_of(const trace::Call& call, const codec::Decoded* decoded) const {
    return decoded != nullptr ? codec::to_json(api::arguments_of(call.command), *decoded, data_)
                              : Json();
  }

  static Json result_of(const trace::Call& call) {
    const api::Field* result = call.info().result;
    return call.returned && result != nullptr ? codec::scalar_to_json(*result, &call.result)
                                              : Json();
  }

  Json call_to_json(const trace::Call& call, const codec::Decoded* decoded, const Json& writes,
                    const Json& snapshots) {
    Json line{{"call", call.number},       {"frame", call.frame},
              {"thread", call.thread},     {"command", call.info().name},
              {"returned", call.returned}, {"result", result_of(call)}};
    if (call.timed) {
      line["begin_ns"] = call.begin;
      line["duration_ns"] = call.returned ? Json(call.duration) : Json();
    }
    line["arguments"] = arguments_of(call, decoded);
    const fb::Allocator* allocator =
        decoded != nullptr ? trace::find(trace_.facts().allocators, decoded->allocator) : nullptr;
    if (allocator != nullptr) {
      Json& known = allocators_[allocator->id()];
      known = known.is_null() ? ui::allocator_to_json(*allocator, symbols_) : known;
      line["arguments"]["pAllocator"] = known;
    }
    if (!writes.is_null()) {
      line["host_writes"] = writes;
    }
    if (call.stack != 0) {
      line["stack"] = symbols_.stack(call.stack);
    }
    if (!snapshots.is_null()) {
      line["restored"] = snapshots;
    }
    return line;
  }

  void print_text(const trace::Call& call, const codec::Decoded* decoded,
                  const std::string& preamble) {
    const Json result = result_of(call);
    print_line(fmt::format("{}{:>8} f{} t{} {}({}){}", preamble, call.number, call.frame,
                           call.thread, styled(Style::Bold, call.info().name),
                           printable(ui::arguments_text(arguments_of(call, decoded))),
                           !call.returned     ? " never returned"
                           : result.is_null() ? ""
                                              : " = " + ui::value_text(result)));
    if (options_.stacks && call.stack != 0) {
      for (const lifetime::Symbol& frame : symbols_.stack(call.stack)) {
        print_line(indented(" at " + printable(frame.text())));
      }
    }
  }

  const trace::Trace& trace_;
  const DumpOptions& options_;
  FrameSet frames_;
  codec::JsonOptions data_;
  std::array<bool, api::kCommandCount> wanted_commands_{};
  trace::Reader reader_;
  lifetime::Symbols symbols_;
  std::map<ThreadId, Preamble> writes_;
  Preamble snapshots_;
  std::map<AllocatorId, Json> allocators_;
};

}  // namespace

int run_dump(const DumpOptions& options) {
  const trace::Trace trace(options.file);
  const trace::Ending ending = Dumper(trace, options).run();
  print_ending(trace, ending);
  return status_after_reading(ending);
}

}  // namespace vkreel::cli
