// Plans a trim, writes it with contents from a supervised replay, and checks what was written.
#pragma once

#include "replay/jobs/replay_job.h"
#include "replay/trim/plan.h"

namespace vkreel::jobs {

struct TrimRequest {
  std::string frames;    // As the user wrote the range. It is ignored if there is a finding.
  unsigned finding = 0;  // From 1, among those that are not suppressed.
  bool no_data = false;
  bool keeps_command_line = false;

  // The calls after the last present count as a frame, as they always do if the program was killed.
  bool counts_unended_frame = false;

  std::string gpu;
  std::chrono::seconds hang_timeout = kDefaultHangTimeout;
  std::vector<std::string> suppressions;  // The files.
};

// What a trim holds, found by reading it back.
struct TrimSummary {
  void warn(const std::string& text, bool is_fault) {
    warnings.push_back(text);
    if (is_fault) {
      faults.push_back(text);
    }
  }

  FrameNumber first_frame = 0;
  uint64_t frames = 0;
  uint64_t calls = 0;
  uint64_t objects = 0;
  uint64_t findings = 0;
  uint64_t file_bytes = 0;
  std::vector<std::string> warnings;
  std::vector<std::string> faults;  // Those of the warnings for which the trim cannot be trusted.
};

struct TrimResult {
  ReplayResult replay;  // If it has a failure, the file and the summary are of no use.
  TrimSummary summary;
  bool has_earlier_findings = false;  // The whole trace has some before the range.

  // Set if the range was to reach the end, but the trace is cut or damaged after this frame.
  std::optional<FrameNumber> cut_after_frame;
};

class TrimJob {
 public:
  // Makes the plan. Throws Error if the trace does not have the frames or the finding.
  TrimJob(trace::Trace& trace, TrimRequest request, Progress& progress);

  // Throws UsageError if the file cannot be written.
  TrimResult write(const File& file) const;

 private:
  trim::TrimScope find_scope() const;
  FrameRange requested_frames() const;
  void write_in_child(const File& file, replay::Replayer& replayer, TrimSummary& summary) const;
  TrimSummary read_back(const File& file, const trim::ProgressCallback& reached) const;

  const trace::Trace& trace_;
  TrimRequest request_;
  lifetime::Suppressions suppressions_ = lifetime::Suppressions::from_files(request_.suppressions);
  Progress& progress_;
  trim::TrimScope scope_;
  trim::TrimPlan plan_;
};

struct TrimComparison {
  enum class Verdict : uint8_t {
    Same,      // In its frames, its device results and its findings.
    Partial,   // Its frames are right, but only the whole trace shows some finding or difference.
    Doubtful,  // Neither its replay nor the whole trace's can be shown to be right.
    Wrong,     // It differs, or it could not be replayed.
    Interrupted,  // By `signal`.
  };

  Verdict verdict = Verdict::Same;
  std::string reason = {};
  int signal = 0;
};

// Replays a trim and the trace that it was cut from, to see whether the trim can replace that.
TrimComparison compare_with_whole(const trace::Trace& whole, const File& trim,
                                  const TrimResult& written, Progress& progress);

}  // namespace vkreel::jobs
