// The subcommands. Each returns the exit code, and throws Error for bad usage or an unreadable
// file.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace vkreel::cli {

inline constexpr int kExitOk = 0;
inline constexpr int kExitFindings = 1;
inline constexpr int kExitUsage = 2;
inline constexpr int kExitIncomplete = 3;
inline constexpr int kSignalStatusBase = 128;

struct RecordOptions {
  std::string output;
  bool check = false;
  bool no_stacks = false;
  bool keep_arguments = false;
  std::string screenshots;
  std::string portable_to;
  std::optional<std::string> frames;
  std::vector<std::string> program;
};

struct InfoOptions {
  std::string file;
  bool json = false;
  bool verify = false;
  std::optional<std::string> gpu;  // Empty for the one that a replay would take.
};

struct DumpOptions {
  std::string file;
  bool json = false;
  bool stacks = false;
  bool all_data = false;
  std::string frames;
  uint32_t object = 0;
  std::string command;
};

struct CheckOptions {
  std::string file;
  bool json = false;
  std::string fail_on = "error";
  std::string sarif = {};
  std::vector<std::string> suppress = {};
  bool prints_ending = true;
  bool with_traits = false;
};

struct ReplayOptions : CheckOptions {
  std::string gpu;
  std::string screenshots;
  std::string output = ".";
  bool validate = false;
  bool faithful = false;
  bool all_addresses = false;
  bool window = false;
  bool progress = false;
  std::string device_results;
  unsigned timeout = 120;
  std::optional<double> tolerance;
};

struct ViewOptions {
  std::string file;
  unsigned finding = 0;
  std::string screenshot;
  std::string size;
  std::string theme;
  std::vector<std::string> suppress;
};

struct ReportOptions {
  bool json = false;
  std::string results;
  std::string junit;
  std::string html;
  std::string sarif;
};

// Where an option is empty, the suite's file decides.
struct TestOptions : ReportOptions {
  std::string suite;
  bool update = false;
  bool list = false;
  std::vector<std::string> cases;
  std::optional<std::string> shard;
  unsigned jobs = 1;
  std::string baselines;
  std::string gpu;
  std::optional<std::string> frames;
  std::optional<double> tolerance;
  std::optional<double> time_limit;
  std::string fail_on;
  std::vector<std::string> suppress;
};

struct MergeOptions : ReportOptions {
  std::vector<std::string> files;
};

struct TrimOptions {
  std::string file;
  std::string output;
  std::string frames = {};
  unsigned finding = 0;
  bool no_data = false;
  bool keep_arguments = false;
  bool json = false;
  bool progress = false;
  std::string gpu = {};
  unsigned timeout = ReplayOptions().timeout;
  std::vector<std::string> suppress = {};
  bool is_in_place = false;  // For a trace that has just been recorded.
};

struct ExportOptions {
  std::string file;
  std::string perfetto;
  std::string shaders;
  std::string screenshots;
};

struct DoctorOptions {
  bool json = false;
};

struct SelfTestOptions {
  bool json = false;
  std::string gpu;
  std::string keep;
  unsigned timeout = 25;
};

// Parses the arguments, without the program's name, and runs the subcommand that they name.
int run_command_line(std::vector<std::string> words);

int run_record(const RecordOptions& options);
int run_info(const InfoOptions& options);
int run_dump(const DumpOptions& options);
int run_check(const CheckOptions& options);
int run_replay(const ReplayOptions& options);
int run_view(const ViewOptions& options);
int run_test(const TestOptions& options);
int run_merge(const MergeOptions& options);
int run_trim(const TrimOptions& options);
int run_export(const ExportOptions& options);
int run_doctor(const DoctorOptions& options);
int run_self_test(const SelfTestOptions& options);

}  // namespace vkreel::cli
