// The subcommands. Each returns the exit code, and throws Error for bad usage or an unreadable
// file.
#pragma once

#include "replay/jobs/trim_job.h"
#include "replay/regression/suite.h"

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
  lifetime::FailOn fail_on = lifetime::FailOn::Error;
  std::string sarif = {};
  std::vector<std::string> suppressions = {};
  bool prints_ending = true;
};

struct ReplayOptions : CheckOptions {
  replay::ReplaySettings settings;
  std::string screenshots;  // As the user wrote the frames.
  bool progress = false;
  std::chrono::seconds hang_timeout = jobs::kDefaultHangTimeout;
  std::optional<double> tolerance;
};

struct ViewOptions {
  std::string file;
  unsigned finding = 0;
  std::string screenshot;
  std::string size;
  std::string theme;
  std::vector<std::string> suppressions;
};

struct ReportOptions {
  bool json = false;
  std::string results;
  std::string junit;
  std::string html;
  std::string sarif;
};

struct TestOptions : ReportOptions, regression::SuiteOverrides {
  std::string suite;
  bool update = false;
  bool list = false;
  std::optional<std::string> shard;
  unsigned jobs = 1;
};

struct MergeOptions : ReportOptions {
  std::vector<std::string> files;
};

struct TrimOptions : jobs::TrimRequest {
  std::string file;
  std::string output;
  bool json = false;
  bool progress = false;
};

struct ExportOptions {
  std::string file;
  std::string perfetto;
  std::string shaders;
  std::string screenshots;
};

struct DoctorOptions {
  bool json = false;
  bool self_test = false;  // The other options are for that.
  std::string gpu;
  std::string keep;
  unsigned timeout = 25;
};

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
int run_self_test(const DoctorOptions& options);

struct TrimOutcome {
  int status;
  std::filesystem::path trace_with_findings;  // The file that has every finding of the recording.
};

// For `record --frames`: replaces the recording by a trim of it, unless the trim is wrong. The
// recording is kept beside the trim, unless their replays are the same. Returns none if the
// recording lacks the frames.
std::optional<TrimOutcome> keep_frames(const std::filesystem::path& path, FrameRange frames,
                                       bool keep_arguments);

}  // namespace vkreel::cli
