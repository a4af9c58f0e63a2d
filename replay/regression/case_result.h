// The result of one case. Its members are the JSON keys that docs/regression.md lists.
#pragma once

#include "replay/engine/report.h"
#include "replay/export/json_struct.h"
#include "replay/lifetime/report/finding_report.h"

namespace vkreel::regression {

enum class CaseStatus : uint8_t { Passed, Failed, Error, Updated };
enum class FrameStatus : uint8_t { Different, Alike, Equal, Kept };

enum class ProblemKind : uint8_t {
  Picture,
  Memory,
  Query,
  Finding,
  Budget,
  Recording,
  Baseline,
  MissingShard,
  Replay,
  Untrusted,
  TimeLimit,
  Input,
};

// What a run's exit code reports. Of several, the latest in this list counts.
enum class RunVerdict : uint8_t { Passed, BadInput, FailedReplay, Regression };

struct ProblemInfo {
  std::string_view name;
  CaseStatus status;
  RunVerdict verdict;
  const char* summary;
};

const ProblemInfo& describe(ProblemKind kind);
std::string_view name_of(CaseStatus status);
std::string_view name_of(FrameStatus status);

struct Problem {
  ProblemKind kind{};
  std::string message;
};

using Base64Png = std::string;

// Pictures of two sizes have neither a difference nor a detail.
struct FrameImages {
  // The area around the worst difference, at full size.
  struct Detail {
    Base64Png expected;
    Base64Png actual;
    Base64Png difference;
  };

  Base64Png expected;
  Base64Png actual;
  std::optional<Base64Png> difference = {};
  std::optional<Detail> detail = {};
};

struct FrameResult {
  static FrameResult of(replay::PictureId picture, FrameStatus how) {
    return {.frame = picture.frame, .swapchain = picture.swapchain + 1, .status = how};
  }
  replay::PictureId id() const { return {frame, swapchain - 1}; }

  // How the frame differs, as a sentence.
  std::string text(double tolerance) const;

  FrameNumber frame = 0;
  uint32_t swapchain = 1;     // From 1.
  bool is_thumbnail = false;  // The worst thumbnail, which stands for all that differ.
  FrameStatus status = FrameStatus::Different;
  std::string size = {};  // Like "64x48"; empty for a frame that was only kept.
  std::string baseline_size = {};
  uint64_t pixels = 0;  // This and the next three are those of replay::ImageDiff.
  std::optional<double> score = {};
  uint32_t x = 0;
  uint32_t y = 0;
  std::optional<FrameImages> images = {};
};

struct CaseFinding {
  lifetime::FindingReport report;
  bool is_new = false;  // The baseline does not have it.
};

struct CaseResult {
  // Adds the problem, and sets the status to match.
  void fail(ProblemKind kind, std::string message);

  // Thumbnails do not count.
  size_t count_pictures(FrameStatus with) const;

  std::string name;
  std::string trace;
  CaseStatus status = CaseStatus::Passed;
  double seconds = 0;
  std::vector<Problem> problems = {};
  std::vector<std::string> notes = {};
  std::optional<std::string> gpu = {};
  std::optional<std::string> baseline_gpu = {};  // Only if it is another.
  std::optional<double> tolerance = {};          // None if nothing was compared.
  std::vector<FrameResult> frames = {};
  uint64_t hashed_frames = 0;     // Equal by hash.
  uint64_t thumbnail_frames = 0;  // Alike by thumbnail.
  uint64_t results = 0;
  uint64_t queries = 0;
  std::vector<CaseFinding> findings = {};
  std::vector<lifetime::FindingIdentity> fixed_findings = {};
  uint64_t suppressed = 0;
  std::optional<double> frame_time_ms = {};
  std::string log = {};
};
VKREEL_JSON_DECLARE(CaseResult);

// As the JSON has it, so "2.0" and not "2".
inline std::string tolerance_text(double tolerance) { return codec::Json(tolerance).dump(); }

}  // namespace vkreel::regression
