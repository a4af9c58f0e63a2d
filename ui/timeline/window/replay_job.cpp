#include "ui/timeline/window/replay_job.h"

#include <QComboBox>
#include <QLineEdit>
#include <QRegularExpression>

#include "trace_format/frame_set.h"
#include "ui/text/descriptions.h"
#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {
namespace {

using codec::Json;

class ReplayDialog : public JobDialog {
 public:
  ReplayDialog(const Document& document, const QString& frames,
               std::function<void(const ReplayRequest&)> on_accepted, QWidget* parent)
      : JobDialog("Replay on…", parent),
        present_(document.trace.totals().frame_range()),
        default_frames_(frames),
        on_accepted_(std::move(on_accepted)) {
    frames_->setPlaceholderText(
        present_.count() > 0 ? (frames == "all" ? "all" : "those of the findings, and others") +
                                   QString("; or like 1,50,100-110 or last")
                             : "the trace has no frames");
    frames_->setEnabled(present_.count() > 0);
    form_->addRow("&GPU", gpus_);
    form_->addRow("&Frames to preview", frames_);
    ok_ = finish_form("Looking for GPUs…\n", "Replay");
    ok_->setEnabled(false);
    new VkreelProcess(
        {{"doctor", "--json"}, [this](const VkreelProcess::Result& result) { list_gpus(result); }},
        this);
  }

  void accept() override {
    const QString frames =
        frames_->text().trimmed().isEmpty() ? default_frames_ : frames_->text().trimmed();
    try {
      if (!frames.isEmpty()) {
        FrameSet(frames.toStdString()).resolve(present_);
      }
    } catch (const Error& error) {
      status_->setText(sentence_text(error.what()));
      return;
    }
    QDialog::accept();
    on_accepted_({gpus_->currentIndex(), gpus_->currentData().toString(), frames});
  }

 private:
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

  const FrameRange present_;
  const QString default_frames_;
  const std::function<void(const ReplayRequest&)> on_accepted_;
  QComboBox* gpus_ = new QComboBox;
  QLineEdit* frames_ = new QLineEdit;
  QPushButton* ok_;
};

}  // namespace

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

QDialog* make_replay_dialog(const Document& document, const QString& frames,
                            std::function<void(const ReplayRequest&)> on_accepted,
                            QWidget* parent) {
  return new ReplayDialog(document, frames, std::move(on_accepted), parent);
}

ReplayJob::ReplayJob(const Document& document, const ReplayRequest& request,
                     std::function<void(ReplaySummary)> on_done)
    : ProcessJob("Replaying on " + request.gpu_name), document_(document), gpu_(request.gpu_name) {
  QStringList words{"replay", "--json", "--progress", "--fail-on=never",
                    "--gpu=" + QString::number(request.gpu)};
  if (!request.frames.isEmpty() && directory_->isValid()) {
    words << "--screenshots=" + request.frames << "--output=" + directory_->path();
  }
  // The process holds the folder too, so that the folder is removed only once the process has
  // ended.
  start({words + trace_arguments(document.source),
         [this, folder = directory_,
          done = std::move(on_done)](const VkreelProcess::Result& result) { done(read(result)); }});
}

ReplaySummary ReplayJob::read(const VkreelProcess::Result& result) const {
  ReplaySummary read{.frames = {directory_, {}, gpu_}};
  // The folder is listed, so that pictures from before a crash or a cancel count too.
  static const QRegularExpression name(R"(^frame-(\d+)\.png$)");
  for (const QString& file :
       directory_->isValid() ? QDir(directory_->path()).entryList() : QStringList()) {
    if (const QRegularExpressionMatch match = name.match(file); match.hasMatch()) {
      read.frames.paths[match.captured(1).toULongLong()] = directory_->filePath(file);
    }
  }
  Json report = result.output;
  const std::vector<lifetime::Finding>& known = document_.history.findings;
  for (size_t i = 0; i < std::min(known.size(), report["findings"].size()); ++i) {
    // The file may have been replaced since it was opened.
    if (Json& found = report["findings"][i]; found["still_running"].is_boolean() &&
                                             found["call"] == known[i].at.call &&
                                             found["kind"] == name_of(known[i].kind)) {
      read.verdicts[i] = {found["still_running"].get<bool>(), gpu_};
    }
  }
  if (result.was_stopped && result.status != 0) {
    read.text = "The replay on " + gpu_ + " was cancelled.";
  } else if (!report["untrusted"].is_array() || !report["failure"].is_null()) {
    read.text = "The replay on " + gpu_ + " was not completed.\n" + result.error_text;
    read.severity = lifetime::Severity::Error;
  } else {
    read.text =
        "Replayed " + count_text(report.value("calls", uint64_t{0}), "call") + " on " + gpu_ + '.';
    if (result.status == 1) {
      read.text += " Some pictures or results differ from those that were recorded.";
    } else if (result.status != 0) {
      read.text += '\n' + result.error_text;
    }
    if (result.status != 0) {
      read.severity = lifetime::Severity::Warning;
    }
  }
  return read;
}

}  // namespace vkreel::timeline
