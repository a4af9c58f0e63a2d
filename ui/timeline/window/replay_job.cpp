// "Replay on...": the choice of a GPU, and the replay.
#include <QComboBox>
#include <QLineEdit>
#include <QRegularExpression>

#include "trace_format/frame_set.h"
#include "ui/text/descriptions.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/window/jobs.h"

namespace vkreel::timeline {
namespace {

using codec::Json;

// All frames of a short trace. Of a long one: the given frame, the findings', and others between.
QString frames_to_preview(const Document& document, FrameNumber current) {
  // Each frame costs a PNG file, and the time to write it.
  constexpr size_t kMostOfEach = 60;
  const history::Clock& clock = document.clock();
  const size_t count = clock.frame_ends().size();
  if (count <= kMostOfEach) {
    return count == 0 ? "" : "all";
  }
  const FrameNumber last = clock.first_frame() + count - 1;
  std::set<FrameNumber> frames{current};
  for (const lifetime::Finding& finding : document.history.findings) {
    if (frames.size() < kMostOfEach) {
      frames.insert(std::clamp(finding.at.frame, clock.first_frame(), last));
    }
  }
  for (size_t i = 0; i < kMostOfEach; ++i) {
    frames.insert(clock.first_frame() + i * (count - 1) / (kMostOfEach - 1));
  }
  QStringList words;
  for (const FrameNumber frame : frames) {
    words << QString::number(frame);
  }
  return words.join(',');
}

// The folder is listed, so that pictures from before a crash or a cancel count too.
void show_pictures(PreviewPanel& preview, ReplayedFrames frames) {
  static const QRegularExpression name(R"(^frame-(\d+)\.png$)");
  const QTemporaryDir& folder = *frames.directory;
  for (const QString& file : folder.isValid() ? QDir(folder.path()).entryList() : QStringList()) {
    if (const QRegularExpressionMatch match = name.match(file); match.hasMatch()) {
      frames.paths[match.captured(1).toULongLong()] = folder.filePath(file);
    }
  }
  if (!frames.paths.empty()) {
    preview.set_replayed(std::move(frames));
  }
}

JobOutcome finish_replay(Workspace* workspace, const ReplayedFrames& frames,
                         const VkreelProcess::Result& result) {
  const QString& gpu = frames.gpu;
  Json report = result.output;
  const std::vector<lifetime::Finding>& known = workspace->document->history.findings;
  for (size_t i = 0; i < std::min(known.size(), report["findings"].size()); ++i) {
    // The file may have been replaced since it was opened.
    if (Json& found = report["findings"][i]; found["still_running"].is_boolean() &&
                                             found["call"] == known[i].at.call &&
                                             found["kind"] == name_of(known[i].kind)) {
      workspace->document->verdicts[i] = {found["still_running"].get<bool>(), gpu};
    }
  }
  Q_EMIT workspace->navigator.verdicts_changed();
  show_pictures(*workspace->preview, frames);
  if (result.was_stopped && result.status != 0) {
    return {"The replay on " + gpu + " was cancelled."};
  }
  if (!report["untrusted"].is_array() || !report["failure"].is_null()) {
    return {"The replay on " + gpu + " was not completed.\n" + result.error_text,
            lifetime::Severity::Error};
  }
  const QString text =
      "Replayed " + count_text(report.value("calls", uint64_t{0}), "call") + " on " + gpu + '.';
  if (result.status == 0) {
    return {text};
  }
  return {result.status == 1
              ? text + " Some pictures or results differ from those that were recorded."
              : text + '\n' + result.error_text,
          lifetime::Severity::Warning};
}

class ReplayDialog : public JobDialog {
 public:
  explicit ReplayDialog(Workspace& workspace)
      : JobDialog("Replay on…", workspace.centre.get()),
        workspace_(workspace),
        present_(workspace.document->trace.totals().frame_range()),
        default_frames_(frames_to_preview(*workspace.document, workspace.preview->wanted_frame())) {
    frames_->setPlaceholderText(
        present_.count() > 0
            ? (default_frames_ == "all" ? "all" : "those of the findings, and others") +
                  QString("; or like 1,50,100-110 or last")
            : "the trace has no frames");
    frames_->setEnabled(present_.count() > 0);
    form_->addRow("&GPU", gpus_);
    form_->addRow("&Frames to preview", frames_);
    ok_ = finish_form("Looking for GPUs…\n", "Replay");
    ok_->setEnabled(false);
  }

 private:
  Job make_job() override {
    const QString frames =
        frames_->text().trimmed().isEmpty() ? default_frames_ : frames_->text().trimmed();
    if (!frames.isEmpty()) {
      FrameSet(frames.toStdString()).resolve(present_);
    }
    // The job holds the folder too, so that it is removed only once the process has ended.
    const ReplayedFrames pictures{
        std::make_shared<QTemporaryDir>(), {}, gpus_->currentData().toString()};
    QStringList words{"replay", "--json", "--progress", "--fail-on=never",
                      "--gpu=" + QString::number(gpus_->currentIndex())};
    if (!frames.isEmpty() && pictures.directory->isValid()) {
      words << "--screenshots=" + frames << "--output=" + pictures.directory->path();
    }
    return {"Replaying on " + pictures.gpu,
            {words + trace_arguments(workspace_.document->source)},
            std::bind_front(finish_replay, &workspace_, pictures)};
  }

  void list_gpus(const VkreelProcess::Result& result) {
    const Json& report = result.output;
    if (report.is_null() || report["gpus"].empty()) {
      const bool says_why = !report.is_null() && !report["problems"].empty();
      status_->setText(
          "There is no GPU to replay on. " +
          (says_why ? sentence_text(report["problems"][0].get<std::string>()) : result.error_text));
      return;
    }
    const Json& gpus = report["gpus"];
    for (const Json& gpu : gpus) {
      gpus_->addItem(display_text(ui::gpu_text(gpu)), display_text(gpu["name"].get<std::string>()));
    }
    const auto hardware = std::find_if(gpus.begin(), gpus.end(),
                                       [](const Json& gpu) { return gpu["type"] != "cpu"; });
    gpus_->setCurrentIndex(hardware != gpus.end() ? static_cast<int>(hardware - gpus.begin()) : 0);
    status_->setText(
        "The replay runs in a process of its own. It fills the frame preview, and tells "
        "for each finding whether the work really was still running.");
    ok_->setEnabled(true);
    ok_->setDefault(true);
  }

  Workspace& workspace_;
  const FrameRange present_;
  const QString default_frames_;
  QComboBox* gpus_ = new QComboBox;
  QLineEdit* frames_ = new QLineEdit;
  QPushButton* ok_;
  VkreelProcess doctor_{{.arguments = {"doctor", "--json"}},
                        std::bind_front(&ReplayDialog::list_gpus, this)};
};

}  // namespace

JobDialog* make_replay_dialog(Workspace& workspace) { return new ReplayDialog(workspace); }

}  // namespace vkreel::timeline
