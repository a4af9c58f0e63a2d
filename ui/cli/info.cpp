#include <fmt/chrono.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "base/text.h"
#include "trace_format/container/read_ahead.h"
#include "ui/cli/commands.h"
#include "ui/cli/replay_output.h"
#include "ui/cli/terminal.h"
#include "ui/text/calls.h"
#include "ui/text/descriptions.h"

namespace vkreel::cli {
namespace {

using trace::view;

constexpr size_t kCommandsShown = 10;
constexpr uint64_t kSecond = 1'000'000'000;

template <typename Strings>
std::vector<std::string> strings_of(const Strings* list) {
  std::vector<std::string> strings;
  for (const flatbuffers::String* text : view(list)) {
    strings.emplace_back(view(text));
  }
  return strings;
}

template <typename Plain>
Json packed_to_json(const flatbuffers::Vector<uint8_t>* bytes) {
  try {
    codec::Decoder decoder;
    return codec::to_json(api::describe<Plain>(),
                          decoder.decode(api::describe<Plain>(), view(bytes)));
  } catch (const Error&) {
    return {};
  }
}

Json queue_families_to_json(Bytes packed) {
  const api::StructInfo& type = api::describe<VkQueueFamilyProperties>();
  Json families = Json::array();
  codec::Decoder decoder;
  for (; packed.size() >= type.size; packed = packed.subspan(type.size)) {
    families.push_back(codec::to_json(type, decoder.decode(type, packed.first(type.size))));
  }
  return families;
}

// Each device that the program created, with its GPU. GPUs are not listed by themselves, as each
// instance has its own id for the same one.
Json devices_to_json(const trace::Facts& facts) {
  Json devices = Json::array();
  for (const auto& [id, enabled] : facts.enabled) {
    if (const fb::PhysicalDevice* gpu =
            trace::find(facts.physical_devices, enabled->physical_device())) {
      Json device{{"id", id}};
      device.update(ui::gpu_to_json(trace::unpack<VkPhysicalDeviceProperties>(gpu->properties())));
      device["extensions"] = strings_of(enabled->extensions());
      device["properties"] = packed_to_json<VkPhysicalDeviceProperties>(gpu->properties());
      device["features"] = packed_to_json<VkPhysicalDeviceFeatures>(gpu->features());
      device["memory"] = packed_to_json<VkPhysicalDeviceMemoryProperties>(gpu->memory_properties());
      device["queue_families"] = queue_families_to_json(view(gpu->queue_families()));
      devices.push_back(device);
    }
  }
  return devices;
}

std::set<std::string> extensions_of(const trace::Facts& facts) {
  std::set<std::string> extensions;
  for (const auto& [id, enabled] : facts.enabled) {
    std::ranges::move(strings_of(enabled->extensions()),
                      std::inserter(extensions, extensions.end()));
  }
  return extensions;
}

std::map<std::string, uint64_t> command_counts(const trace::Totals& totals) {
  std::map<std::string, uint64_t> counts;
  for (size_t i = 0; i < totals.commands.size(); ++i) {
    if (totals.commands[i] != 0) {
      counts[api::commands[i].name] = totals.commands[i];
    }
  }
  return counts;
}

std::map<std::string, uint64_t> imperfections_of(const trace::Trace& trace,
                                                 const trace::Ending& ending) {
  auto imperfections = trace.totals().imperfections;
  if (ending.kind == trace::End::Cut) {
    imperfections["cut tail"] = 1;
  } else if (ending.kind == trace::End::Damaged) {
    imperfections["damaged chunk"] = 1;
  } else if (ending.kind == trace::End::Stopped) {
    imperfections["recording stopped early"] = 1;
  }
  return imperfections;
}

std::string start_text(const fb::Header& header) {
  return fmt::format("{:%Y-%m-%dT%H:%M:%SZ}",
                     fmt::gmtime(static_cast<std::time_t>(header.start_time() / kSecond)));
}

Json trim_to_json(const fb::Trim* trim) {
  if (trim == nullptr) {
    return {};
  }
  return {{"finding", trim->finding() != 0 ? Json(trim->finding()) : Json()},
          {"no_data", trim->is_blank()}};
}

std::string trim_text(const fb::Trim& trim, FrameRange frames) {
  return (trim.finding() != 0
              ? fmt::format("to what was finding {}, in frame {}", trim.finding(), frames.first)
          : frames.count() == 0 ? fmt::format("to frame {}, which never ended", frames.first)
                                : fmt::format("to frames {} to {}", frames.first, frames.last)) +
         (trim.is_blank() ? ", without data" : "");
}

Json info_to_json(const trace::Trace& trace, const trace::Ending& ending) {
  const trace::Totals& totals = trace.totals();
  const trace::Facts& facts = trace.facts();
  lifetime::Symbols symbols(facts);
  Json info{{"calls", totals.calls},
            {"frames", totals.frames},
            {"first_frame", totals.first_frame},
            {"trim", trim_to_json(trace.trim())},
            {"complete", ending.kind == trace::End::Exited},
            {"ending", ending_to_json(ending)},
            {"format_version", trace.format_version()},
            {"file_bytes", trace.file().size()},
            {"unpacked_bytes", totals.record_bytes},
            {"duration_ns", totals.duration}};
  info["unfinished"] = codec::array_of(trace.unfinished(), [](const trace::UnfinishedCall& call) {
    return Json{{"call", call.call},
                {"thread", call.thread},
                {"command", api::describe(call.command).name}};
  });
  info["imperfections"] = imperfections_of(trace, ending);
  if (const fb::Header* header = trace.header()) {
    info["program"] = view(header->program());
    info["arguments"] = strings_of(header->arguments());
    info["process_id"] = header->process_id();
    info["pointer_bytes"] = header->pointer_bytes();
    info["started"] = start_text(*header);
    info["vkreel_version"] = view(header->writer_version());
    info["registry_version"] = view(header->registry_version());
  }
  info["commands"] = command_counts(totals);
  info["extensions"] = extensions_of(facts);
  info["screenshots"] = totals.screenshots;
  info["chunks"] = codec::array_of(trace.chunks(), [](const trace::ChunkEntry& chunk) {
    return Json{{"offset", chunk.offset},
                {"first_call", chunk.envelope->calls_before() + 1},
                {"first_frame", chunk.envelope->frames_before() + 1}};
  });
  info["threads"] = codec::array_of(facts.threads, [](const auto& entry) {
    return Json{{"id", entry.first},
                {"system_id", entry.second->system_id()},
                {"name", view(entry.second->name())}};
  });
  info["allocators"] = codec::array_of(facts.allocators, [&](const auto& entry) {
    return ui::allocator_to_json(*entry.second, symbols);
  });
  info["modules"] = codec::array_of(facts.modules, [](const auto& entry) {
    return Json{{"path", view(entry.second->path())},
                {"build_id", hex_digits(view(entry.second->build_id()))},
                {"address", hex(entry.second->begin())}};
  });
  info["devices"] = devices_to_json(facts);
  return info;
}

void print_rows(std::string_view label, const std::vector<std::string>& rows) {
  for (const std::string& row : rows) {
    print_row(kInfoLabelWidth, std::exchange(label, ""), row);
  }
}

std::vector<std::string> counted_rows(const std::map<std::string, uint64_t>& counts, size_t most) {
  std::vector<std::pair<std::string, uint64_t>> sorted(counts.begin(), counts.end());
  std::ranges::sort(sorted, [](const auto& left, const auto& right) {
    return std::tie(right.second, left.first) < std::tie(left.second, right.first);
  });
  const size_t width = sorted.empty() ? 0 : std::to_string(sorted[0].second).size();
  std::vector<std::string> rows;
  for (const auto& [name, count] : std::span(sorted).first(std::min(most, sorted.size()))) {
    rows.push_back(fmt::format("{:>{}}  {}", count, width, name));
  }
  if (sorted.size() > most) {
    rows.push_back(fmt::format("and {} more; --json lists them all", sorted.size() - most));
  }
  return rows;
}

void print_info(const trace::Trace& trace, const trace::Ending& ending) {
  const trace::Totals& totals = trace.totals();
  const trace::Facts& facts = trace.facts();
  if (const fb::Header* header = trace.header()) {
    print_rows("program", {fmt::format("{} ({}-bit, process {})", view(header->program()),
                                       8 * header->pointer_bytes(), header->process_id())});
    if (const auto words = strings_of(header->arguments()); !words.empty()) {
      print_rows("command line", {fmt::format("{}", fmt::join(words, " "))});
    }
    print_rows("recorded", {fmt::format("{}, for {:.2f} s, by vkreel {}", start_text(*header),
                                        static_cast<double>(totals.duration) / kSecond,
                                        view(header->writer_version()))});
  }
  std::set<std::string> devices;
  for (const Json& device : devices_to_json(facts)) {
    devices.insert(ui::gpu_text(device));
  }
  const std::set<std::string> extensions = extensions_of(facts);
  print_rows("devices", {devices.begin(), devices.end()});
  print_rows("extensions", {extensions.begin(), extensions.end()});
  print_rows("frames", {std::to_string(totals.frames) +
                        (totals.screenshots.empty()
                             ? ""
                             : ", with " + counted(totals.screenshots.size(), "screenshot"))});
  if (const fb::Trim* trim = trace.trim()) {
    print_rows("trimmed", {trim_text(*trim, totals.frame_range())});
  }
  print_rows("calls",
             {fmt::format("{}, on {}", totals.calls, counted(facts.threads.size(), "thread"))});
  print_rows("", counted_rows(command_counts(totals), kCommandsShown));
  print_rows("size", {fmt::format("{}, from {} in {}", size_text(trace.file().size()),
                                  size_text(totals.record_bytes),
                                  counted(trace.chunks().size(), "chunk"))});
  print_rows("code", {fmt::format("{}, {}, {}", counted(facts.modules.size(), "module"),
                                  counted(facts.stacks.size(), "call stack"),
                                  counted(facts.allocators.size(), "allocator"))});
  const bool is_whole_trim = trace.trim() != nullptr && ending.kind == trace::End::Exited;
  std::vector<std::string> end{is_whole_trim ? "where it was trimmed" : ending.text()};
  std::ranges::transform(trace.unfinished(), std::back_inserter(end), ui::unfinished_text);
  print_rows("end", end);
  const auto imperfections = counted_rows(imperfections_of(trace, ending), SIZE_MAX);
  print_rows("imperfections",
             imperfections.empty() ? std::vector<std::string>{"none"} : imperfections);
}

trace::Ending decode_all(const trace::Trace& trace, jobs::Progress& progress) {
  const jobs::ProgressPhase phase(progress, "verifying", trace.totals().calls);
  return trace::ReadAhead(trace).for_each([](const auto&... /*seen*/) {},
                                          [&](CallNumber call) { progress.show(call); });
}

}  // namespace

int run_info(const InfoOptions& options) {
  const trace::Trace trace(options.file, trace::Verify::Everything);
  TerminalProgress progress;
  const trace::Ending ending = options.verify ? decode_all(trace, progress) : trace.ending();
  const std::optional<jobs::GpuCheck> check =
      options.gpu ? std::optional(jobs::check_gpu(trace, *options.gpu, progress)) : std::nullopt;
  if (options.json) {
    Json info = info_to_json(trace, ending);
    if (check) {
      info["replay"] = gpu_check_to_json(*check);
    }
    print_json(info);
  } else {
    print_info(trace, ending);
    if (check) {
      print_gpu_check(*check);
    }
  }
  // A trace that is still being recorded is no error, unless all of it was to be verified.
  const bool is_growing = ending.kind == trace::End::Recording && !options.verify;
  if (!ending.is_whole() && !is_growing) {
    print_ending(trace, ending);
  }
  if (check && (!check->can_replay() || !check->untrusted.empty())) {
    return kExitIncomplete;
  }
  return is_growing ? kExitOk : status_after_reading(ending);
}

}  // namespace vkreel::cli
