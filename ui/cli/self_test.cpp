#include "self_test/self_test.h"

#include <fmt/ranges.h>

#include <map>

#include "base/text.h"
#include "trace_format/container/launch.h"
#include "ui/cli/commands.h"
#include "ui/cli/environment.h"
#include "ui/cli/terminal.h"
#include "ui/text/descriptions.h"

namespace vkreel::cli {
namespace {

// Padded to one width for every status.
std::string status_column(self_test::Status status) {
  using enum self_test::Status;
  const Style style = status == Pass           ? Style::Green
                      : status == Fail         ? Style::Red
                      : status == NotSupported ? Style::Faint
                                               : Style::Yellow;
  return styled(style, fmt::format("{:<15}", replaced(name_of(status), {{'_', " "}})));
}

void print_machine(const self_test::Report& report) {
  const auto row = std::bind_front(print_row, 8);
  const auto system = [&](const char* key) { return report.system[key].get<std::string>(); };
  row("vkreel", VKREEL_VERSION);
  row("system", fmt::format("{}, {}, Linux {}, {}", system("distribution"), system("architecture"),
                            system("kernel"), system("c_library")));
  row("loader",
      report.loader.is_null() ? "none" : "Vulkan " + report.loader["version"].get<std::string>());
  if (const Json& gpu = report.gpu; !gpu.is_null()) {
    row("GPU " + gpu["index"].dump(), ui::gpu_text(gpu));
    row("driver", gpu["driver"].is_null() ? "version " + hex(gpu["driver_version"].get<uint32_t>())
                                          : gpu["driver"].get<std::string>());
  }
}

void print_memory_types(const std::vector<self_test::MemoryType>& types) {
  using self_test::Timings;
  const auto figure = [](const std::optional<Timings>& figures, double Timings::* which) {
    return fmt::format("{:>8}", figures ? fmt::format("{:.0f}", *figures.*which) : "-");
  };
  print_line("");
  print_line(Style::Bold, fmt::format("{:<23}{:>8}{:>8}{:>8}{:>10}", "memory", "write", "read",
                                      "submit", "recorded"));
  print_line(Style::Bold, fmt::format("{:<8}{:<15}{:>8}{:>8}{:>8}{:>10}  {:>9}  flags", "type",
                                      "results", "MB/s", "MB/s", "us", "submit us", "heap"));
  for (const self_test::MemoryType& type : types) {
    print_line(fmt::format(
        "{:<8}{}{}{}{}  {}  {:>9}  {}", type.index, status_column(type.result.status),
        figure(type.bare, &Timings::write_mb_per_s), figure(type.bare, &Timings::read_mb_per_s),
        figure(type.bare, &Timings::submit_us), figure(type.recorded, &Timings::submit_us),
        size_text(type.heap_bytes), fmt::join(type.flags, ", ")));
  }
  std::map<std::string, std::vector<uint32_t>> by_reason;
  for (const self_test::MemoryType& type : types) {
    by_reason[type.result.detail].push_back(type.index);
  }
  by_reason.erase("");
  for (const auto& [reason, indices] : by_reason) {
    print_line(fmt::format("  {} {}: {}", indices.size() == 1 ? "type" : "types",
                           fmt::join(indices, ", "), printable(reason)));
  }
}

void print_self_test(const self_test::Report& report) {
  print_machine(report);
  print_line("");
  for (const auto& [name, result] : report.checks) {
    print_line(
        fmt::format("{:<31}{}{}", name, status_column(result.status), printable(result.detail)));
  }
  if (!report.memory_types.empty()) {
    print_memory_types(report.memory_types);
  }
  print_line("");
  print_line(report.has_passed() ? Style::Green : Style::Red,
             fmt::format("The self-test {}, in {:.1f} s.",
                         report.has_passed() ? "passed" : "failed", report.seconds));
}

}  // namespace

int run_self_test(const DoctorOptions& options) {
  // Otherwise every step, including the unrecorded one, would leave a trace in the working
  // directory.
  remove_from("VK_INSTANCE_LAYERS",
              [](const std::string& name) { return name == trace::kLayerName; });
  self_test::Report report;
  try {
    report = self_test::run_checks(
        {options.gpu, options.keep, std::chrono::seconds(options.timeout),
         [](const std::string& check) { print_note("self-test: " + check); }});
  } catch (const self_test::Interrupted& interrupted) {
    print_note("self-test interrupted");
    return kSignalStatusBase + interrupted.signal;
  }
  options.json ? print_json(report_to_json(report)) : print_self_test(report);
  flush_results();
  if (!options.keep.empty()) {
    print_note("the traces and logs are in " + options.keep);
  } else if (!report.has_passed() && !report.gpu.is_null()) {
    print_note("to keep the traces and logs, run it again with --keep DIR");
  }
  return report.has_passed() ? kExitOk : kExitFindings;
}

}  // namespace vkreel::cli
