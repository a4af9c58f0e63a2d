// "Replay on...": the choice of a GPU, and the replay.
#pragma once

#include "ui/timeline/panels/preview_panel.h"
#include "ui/timeline/window/process_job.h"

namespace vkreel::timeline {

struct ReplayRequest {
  int gpu;
  QString gpu_name;
  QString frames;  // The frames whose pictures are wanted; may be empty.
};

// All frames of a short trace. Of a long one: the given frame, the findings', and others between.
QString frames_to_preview(const Document& document, FrameNumber current);

QDialog* make_replay_dialog(const Document& document, const QString& frames,
                            std::function<void(const ReplayRequest&)> on_accepted, QWidget* parent);

struct ReplaySummary {
  std::map<size_t, ReplayVerdict> verdicts = {};
  ReplayedFrames frames = {};
  QString text = {};
  std::optional<lifetime::Severity> severity = {};
};

class ReplayJob : public ProcessJob {
 public:
  ReplayJob(const Document& document, const ReplayRequest& request,
            std::function<void(ReplaySummary)> on_done);

 private:
  ReplaySummary read(const VkreelProcess::Result& result) const;

  const Document& document_;
  const QString gpu_;
  const std::shared_ptr<const QTemporaryDir> directory_ = std::make_shared<QTemporaryDir>();
};

}  // namespace vkreel::timeline
