// The program's entry, and every subcommand's options and help. The manual page and the completions
// are made from these.
#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "trace_format/api/description.h"
#include "ui/cli/commands.h"
#include "ui/cli/manual_and_completions.h"
#include "ui/cli/terminal.h"

namespace vkreel::cli {
namespace {

constexpr const char* kFramesHelp = "like 1,50,100-110, last or all";

// CLI::Range lets NaN through.
CLI::Validator within(double least, double most) {
  return {[=](const std::string& text) {
            const double number = std::strtod(text.c_str(), nullptr);
            return number >= least && number <= most
                       ? ""
                       : fmt::format("{} is not from {} to {}", text, least, most);
          },
          ""};
}

// An option or a positional argument that takes a value, which the help calls `value_name`.
CLI::Option* add_value(CLI::App& command, const char* names, const char* value_name, auto& variable,
                       const std::string& help) {
  return command.add_option(names, variable, help)->type_name(value_name);
}

void add_replay_options(CLI::App& command, std::string& gpu, bool& progress,
                        std::chrono::seconds& timeout) {
  add_value(command, "--gpu", "INDEX|NAME", gpu,
            "The GPU, as `vkreel doctor` lists it (default: hardware, the recorded model first)");
  command.add_flag("--progress", progress,
                   "Print progress on stderr as lines, for another program to read");
  command
      .add_option_function<unsigned>(
          "--timeout", [&timeout](unsigned seconds) { timeout = std::chrono::seconds(seconds); },
          "How long one call may take before it counts as a hang; 0 is forever (default: 120)")
      ->type_name("SECONDS");
}

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", std::string("vkreel " VKREEL_VERSION " (Vulkan ") +
                                           api::kRegistryVersion + ")");
    app_.add_flag("--log-json")
        ->description("Before a command: print notes, errors and progress as JSON Lines");
    app_.require_subcommand(1);
    app_.footer(
        "Example:\n  vkreel record -o cube.vkreel -- vkcube --c 300\n  vkreel check cube.vkreel\n"
        "  vkreel replay cube.vkreel --screenshots last\n\n"
        "Exit codes: 0 all was checked, and right; 1 findings, a difference or a regression;\n"
        "2 bad usage or input, or calls are missing; 3 a replay failed or cannot be trusted.");
    add_record();
    add_info();
    add_dump();
    add_check();
    add_replay();
    add_view();
    add_test();
    add_merge();
    add_trim();
    add_export();
    add_doctor();
    add_manual_and_completion();
  }

  int run(std::vector<std::string> words) {
    // This is taken before the parser runs, so that it applies to the parser's errors too.
    if (!words.empty() && words[0] == "--log-json") {
      log_as_json();
      words.erase(words.begin());
    }
    // Whatever follows -- is the program's, however much it looks like ours.
    if (const auto separator = std::ranges::find(words, "--");
        separator != words.end() && words[0] == "record") {
      after_separator_.assign(separator + 1, words.end());
      words.erase(separator, words.end());
    }
    if (!words.empty() && !words[0].starts_with('-') &&
        app_.get_subcommands([&](const CLI::App* each) { return each->get_name() == words[0]; })
            .empty()) {
      throw Error("'" + words[0] + "' is not a command; `vkreel --help` lists them");
    }
    std::ranges::reverse(words);
    try {
      app_.parse(words);
    } catch (const CLI::Success& asked) {
      return app_.exit(asked);
    } catch (const CLI::ParseError& error) {
      const auto chosen = app_.get_subcommands();
      throw Error(std::string(error.what()) + "; see `vkreel " +
                  (chosen.empty() ? "" : chosen[0]->get_name() + " ") + "--help`");
    }
    return status_;
  }

 private:
  // Adds a subcommand with the shared options that its struct has members for. The subcommand's
  // callback owns the struct.
  template <typename Options>
  std::pair<CLI::App&, Options&> add(const char* name, const char* summary,
                                     const std::string& example, int (*action)(const Options&)) {
    const auto owned = std::make_shared<Options>();
    Options& options = *owned;
    CLI::App& command = *app_.add_subcommand(name, summary)->footer("Example:\n  " + example);
    command.callback([this, owned, action] { status_ = action(*owned); });
    if constexpr (requires { options.file; }) {
      add_value(command, "FILE", "", options.file, "The trace")->required();
    }
    if constexpr (requires { options.json; }) {
      command.add_flag("--json", options.json, "Print JSON");
    }
    if constexpr (requires { options.fail_on; }) {
      const auto set = [&options](const std::string& level) {
        const auto& names = lifetime::kFailOnNames;
        options.fail_on =
            static_cast<lifetime::FailOn>(std::ranges::find(names, level) - names.begin());
      };
      command
          .add_option_function<std::string>(
              "--fail-on", set,
              std::is_same_v<Options, TestOptions>
                  ? "The least severe new finding that fails a case (default: warning)"
                  : "The least severe finding that gives exit code 1 (default: error)")
          ->type_name("LEVEL")
          ->check(CLI::IsMember({"error", "warning", "never"}));
    }
    if constexpr (requires { options.sarif; }) {
      add_value(command, "--sarif", "OUT", options.sarif, "Also write the findings as SARIF 2.1.0");
    }
    if constexpr (requires { options.junit; }) {
      add_value(command, "--junit", "OUT", options.junit, "Also write the results as JUnit XML");
      add_value(command, "--html", "OUT", options.html,
                "Also write them as one page, with pictures");
      add_value(command, "--results", "OUT", options.results,
                "Also write them as JSON, which `vkreel merge` takes");
    }
    if constexpr (requires { options.suppressions; }) {
      add_value(command, "--suppress", "FILE", options.suppressions,
                "Hide the findings that this TOML file lists; may be repeated")
          ->allow_extra_args(false);
    }
    return {command, options};
  }

  void add_record() {
    auto [command, options] =
        add("record", "Run a program and record its Vulkan calls",
            "vkreel record -o cube.vkreel --screenshots last -- vkcube --c 300", run_record);
    add_value(command, "-o,--output", "FILE", options.output,
              "The trace to write (default: PROGRAM.vkreel, or the next free name)");
    command.add_flag("--check", options.check, "Check the trace afterwards");
    command.add_flag("--no-stacks", options.no_stacks, "Record no call stacks");
    command.add_flag("--keep-arguments", options.keep_arguments,
                     "Store the program's arguments in the trace");
    add_value(command, "--screenshots", "FRAMES", options.screenshots,
              std::string("Store these frames as presented, ") + kFramesHelp);
    add_value(command, "--frames", "A-B", options.frames,
              "Keep only these frames, and end the program after the last of them");
    add_value(command, "--portable-to", "PROFILE", options.portable_to,
              "Offer the program only what the GPU in this `vkreel doctor --json` has too");
    add_value(command, "PROGRAM", "", options.program, "The program and its arguments, after --");
    command.positionals_at_end();
    command.parse_complete_callback([this, &program = options.program] {
      program.insert(program.end(), after_separator_.begin(), after_separator_.end());
    });
  }

  void add_info() {
    auto [command, options] =
        add("info", "Summarise a trace", "vkreel info cube.vkreel --gpu 0", run_info);
    command.add_flag("--verify", options.verify,
                     "Also decode every call; the checksums are always verified");
    const CLI::Option* gpu =
        add_value(command, "--gpu", "[INDEX|NAME]", info_gpu_,
                  "Say whether this GPU, or the one that replay would take, can replay it")
            ->expected(0, 1);
    const CLI::Option* file = command.get_option("FILE")->required(false);
    command.parse_complete_callback([this, gpu, file, &info = options] {
      // In `info --gpu FILE`, the option has taken the file for its value.
      if (file->empty()) {
        info.file = std::exchange(info_gpu_, "");
      }
      if (file->empty() && info.file.empty()) {
        throw CLI::RequiredError("FILE");
      }
      info.gpu = gpu->empty() ? std::nullopt : std::optional(info_gpu_);
    });
  }

  void add_dump() {
    auto [command, options] =
        add("dump", "List a trace's calls with their arguments",
            "vkreel dump cube.vkreel --frames 2-3 --command 'vkQueue*'", run_dump);
    command.get_option("--json")->description("Print JSON Lines, one call to a line");
    add_value(command, "--frames", "FRAMES", options.frames,
              std::string("Only these frames, ") + kFramesHelp);
    add_value(command, "--object", "ID", options.object,
              "Only calls that name the object with this id")
        ->check(CLI::Range(1U, UINT32_MAX).description(""));
    add_value(command, "--command", "GLOB", options.command,
              "Only commands that match this pattern");
    command.add_flag("--stacks", options.stacks, "Show call stacks (JSON always has them)");
    command.add_flag("--all-data", options.all_data,
                     "Show long data in full, not by its size and hash");
  }

  void add_check() {
    add("check", "Find lifetime bugs in a trace; needs no GPU",
        "vkreel check game.vkreel --fail-on warning", run_check);
  }

  void add_replay() {
    auto [command, options] =
        add("replay", "Execute a trace, on this GPU or another, and report its findings",
            "vkreel replay cube.vkreel --screenshots 1,last --output shots", run_replay);
    replay::ReplaySettings& settings = options.settings;
    add_replay_options(command, settings.gpu, options.progress, options.hang_timeout);
    command.add_flag("--window", settings.window, "Show the frames in a window");
    add_value(command, "--screenshots", "FRAMES", options.screenshots,
              std::string("Save these frames as PNG, ") + kFramesHelp);
    add_value(command, "--output", "DIR", settings.output, "Where screenshots go (default: here)");
    add_value(command, "--device-results", "DIR", settings.device_results,
              "Save what the device wrote to mapped memory, a file for each result");
    add_value(command, "--tolerance", "DELTA_E", options.tolerance,
              "How far frames may differ from the stored ones (default: 0 on the recorded "
              "GPU, 2 on another)")
        ->check(within(0, 1000));
    command.add_flag("--validate", settings.validate,
                     "Run under the validation layer, and fail on errors that the replay caused");
    command.add_flag("--faithful", settings.faithful,
                     "Execute faults as they were recorded, to reproduce a crash");
    command.add_flag("--all-addresses", settings.all_addresses,
                     "Also rewrite values that look like device addresses but seem to be data");
  }

  void add_view() {
    auto [command, options] = add("view", "Show a trace and its findings on a timeline",
                                  "vkreel view game.vkreel --finding 2", run_view);
    CLI::Option* file = command.get_option("FILE")->required(false);
    add_value(command, "--finding", "N", options.finding,
              "Select this finding, as `check` numbers them (default: the first error)")
        ->check(CLI::Range(1U, UINT32_MAX).description(""))
        ->needs(file);
    add_value(command, "--screenshot", "OUT.png", options.screenshot,
              "Draw the window into this file once it has loaded, and exit");
    add_value(command, "--size", "WxH", options.size, "The window's size, like 1366x768");
    add_value(command, "--theme", "NAME", options.theme,
              "light or dark (default: the last one chosen)")
        ->check(CLI::IsMember({"light", "dark"}));
  }

  void add_test() {
    auto [command, options] =
        add("test", "Replay traces and compare them with their baselines",
            "vkreel test traces --update\n  vkreel test traces --jobs 4 --junit "
            "report.xml --html report.html",
            run_test);
    add_value(command, "SUITE", "", options.suite,
              "A folder of traces, a TOML file of cases, or one trace")
        ->required();
    command.add_flag("--update", options.update, "Write the baselines");
    add_value(command, "--shard", "I/N", options.shard,
              "Run only the Ith of N parts of about equal size");
    add_value(command, "-j,--jobs", "N", options.jobs,
              "Run this many cases at once; 0 is one for each processor (default: 1)")
        ->check(within(0, 1024));
    add_value(command, "--case", "NAME", options.cases,
              "Only the cases with this name or pattern; may be repeated")
        ->allow_extra_args(false);
    command.add_flag("--list", options.list, "List the cases, and run none");
    add_value(command, "--baselines", "DIR", options.baselines,
              "Where the baselines are (default: beside the traces)");
    add_value(command, "--gpu", "INDEX|NAME", options.gpu, "The GPU, as `vkreel doctor` lists it");
    add_value(command, "--frames", "FRAMES", options.frames,
              "The frames to compare, like 1,50,100-110, last, all or none (default: five as "
              "pictures, the rest by hash or thumbnail)");
    add_value(command, "--tolerance", "DELTA_E", options.tolerance,
              "How far pictures may differ on any GPU (default: 0 on the baseline's, 2 on another)")
        ->check(within(0, 1000));
    add_value(command, "--time-limit", "SECONDS", options.time_limit,
              "How long one case may take (default: 600)")
        ->check(within(0.001, 1e8));
  }

  void add_merge() {
    auto [command, options] =
        add("merge", "Join the results of the shards of a test, and fail if one is missing",
            "vkreel merge shard-*.json --junit report.xml --html report.html", run_merge);
    add_value(command, "RESULTS", "", options.files,
              "The files that `vkreel test --results` wrote, or folders of them")
        ->required();
  }

  void add_trim() {
    auto [command, options] =
        add("trim", "Cut some frames, or one finding, out into a small trace that stands alone",
            "vkreel trim game.vkreel --frames 5000-5009 -o glitch.vkreel\n"
            "  vkreel trim game.vkreel --finding 2 --no-data -o bug.vkreel",
            run_trim);
    CLI::Option* frames = add_value(command, "--frames", "A-B", options.frames,
                                    "Keep these frames, like 100-109 or 100-last");
    add_value(command, "--finding", "N", options.finding,
              "Keep this finding, as `vkreel check` numbers it")
        ->check(CLI::Range(1U, UINT32_MAX).description(""))
        ->excludes(frames);
    add_value(command, "-o,--output", "OUT", options.output, "The trace to write")->required();
    command.add_flag("--no-data", options.no_data,
                     "Blank the contents of buffers and images, and drop local paths");
    command
        .add_flag("--keep-arguments", options.keeps_command_line,
                  "Keep the program's arguments, if the trace has them")
        ->excludes("--no-data");
    add_replay_options(command, options.gpu, options.progress, options.hang_timeout);
  }

  void add_export() {
    auto [command, options] =
        add("export", "Hand a trace's data to other tools",
            "vkreel export cube.vkreel --perfetto cube.pftrace --shaders shaders", run_export);
    add_value(command, "--perfetto", "OUT", options.perfetto,
              "Write the calls, frames, queues, lifetimes and findings for Perfetto");
    add_value(command, "--shaders", "DIR", options.shaders,
              "Save each shader as SPIR-V, with an index");
    add_value(command, "--screenshots", "DIR", options.screenshots,
              "Save the frames that `record --screenshots` stored, as PNG");
  }

  void add_manual_and_completion() {
    app_.add_subcommand("completion", "Print the script that completes vkreel's options in a shell")
        ->footer("Example:\n  source <(vkreel completion bash)")
        ->callback([this] { print_line(completion_script(app_, shell_)); })
        ->add_option("SHELL", shell_, "The shell")
        ->type_name("")
        ->required()
        ->check(CLI::IsMember({"bash", "fish", "zsh"}));
    // Hidden: the build runs it to make the manual page.
    app_.add_subcommand("manual")->group("")->callback([this] { print_line(manual_page(app_)); });
  }

  void add_doctor() {
    auto [command, options] = add("doctor", "Check that this machine can record and replay",
                                  "vkreel doctor\n  vkreel doctor --self-test", run_doctor);
    CLI::Option* self_test =
        command.add_flag("--self-test", options.self_test,
                         "Record, replay, trim, check and time built-in work, and print a report");
    add_value(command, "--gpu", "INDEX|NAME", options.gpu,
              "The GPU to test, as `vkreel doctor` lists it (default: hardware first)")
        ->needs(self_test);
    add_value(command, "--keep", "DIR", options.keep,
              "Keep the self-test's traces and logs in this new or empty folder")
        ->needs(self_test);
    add_value(command, "--timeout", "SECONDS", options.timeout,
              "How long one step may take before it counts as a hang (default: 25)")
        ->check(within(1, 1e6))
        ->needs(self_test);
  }

  CLI::App app_{"Records a Vulkan program, replays it, and finds its lifetime bugs.", "vkreel"};
  std::vector<std::string> after_separator_;
  std::string info_gpu_;
  std::string shell_;
  int status_ = kExitOk;
};

}  // namespace
}  // namespace vkreel::cli

int main(int argc, char** argv) {
  namespace cli = vkreel::cli;
  try {
    const int status = cli::CommandLine().run({argv + 1, argv + argc});
    cli::flush_results();
    return status;
  } catch (const std::bad_alloc&) {
    cli::print_error("out of memory");
  } catch (const std::exception& error) {
    cli::print_error(error.what());
  }
  return cli::kExitUsage;
}
