// "Record...": the choice of a program, and its run.
#include <QFileDialog>
#include <QLineEdit>
#include <QSettings>
#include <QStandardPaths>

#include "base/output_file.h"
#include "trace_format/container/launch.h"
#include "trace_format/frame_set.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/window/jobs.h"
#include "ui/timeline/window/welcome.h"

namespace vkreel::timeline {
namespace {

constexpr int kRecordingFailed = 2;

// The traces of this run, without those that earlier runs left. If `record` was killed, they may
// all be beside the output path, with none at it.
std::vector<std::filesystem::path> new_traces(
    const std::filesystem::path& output,
    const std::map<uint64_t, std::vector<std::filesystem::path>>& earlier) {
  std::vector<std::filesystem::path> traces;
  for (const auto& [launch, paths] : trace::traces_by_launch(output)) {
    if (!earlier.contains(launch) && (traces.empty() || paths[0] == output)) {
      traces = paths;
    }
  }
  // The largest comes first, since a launcher that only lists the GPUs may have taken the output
  // path.
  std::ranges::sort(traces, std::greater(), [](const std::filesystem::path& path) {
    return QFileInfo(qt_path(path)).size();
  });
  return traces;
}

JobOutcome finish_recording(const std::vector<std::filesystem::path>& traces,
                            const VkreelProcess::Result& result) {
  QStringList notes;
  // The status is the program's, or else that of `record`, whose stderr then says why it failed.
  if (traces.empty() || result.status == kRecordingFailed) {
    notes << result.error_text + '.';
  }
  if (result.status != 0 && !result.was_stopped) {
    notes << QString("The recording ended with status %1.").arg(result.status);
  }
  if (traces.size() > 1) {
    notes << QString(
                 "%1 processes used Vulkan. This is the largest trace; the others are among the "
                 "recent files.")
                 .arg(traces.size());
  }
  for (const std::filesystem::path& path : traces) {
    add_recent_file(qt_path(path));
  }
  return traces.empty() ? JobOutcome{notes.join(' '), lifetime::Severity::Error}
                        : JobOutcome{notes.join(' '), {}, traces[0]};
}

class RecordDialog : public JobDialog {
 public:
  explicit RecordDialog(QWidget* parent) : JobDialog("Record…", parent) {
    program_ = add_field("&Program", "program", "like vkcube, or a path",
                         [this] { return QFileDialog::getOpenFileName(this, "Program"); });
    arguments_ =
        add_field("&Arguments", "arguments", "with \"quotes\" around those that have spaces");
    directory_ =
        add_field("&Directory", "directory", display_text(QDir::currentPath().toStdString()),
                  [this] { return QFileDialog::getExistingDirectory(this, "Directory"); });
    output_ = add_field(
        "&Trace", "trace", "a new file in that directory, named after the program", [this] {
          return QFileDialog::getSaveFileName(this, "Trace", {}, "Traces (*.vkreel)", nullptr,
                                              QFileDialog::DontConfirmOverwrite);
        });
    screenshots_ =
        add_field("&Frames to store", "screenshots", "none; or like 1,50,100-110, last or all");
    output_->clear();
    finish_form("The trace opens when the program ends.\n", "Record");
  }

 private:
  QLineEdit* add_field(const QString& title, const QString& key, const QString& hint,
                       const std::function<QString()>& browse = {}) {
    auto* field = new QLineEdit(QSettings().value("record/" + key).toString());
    field->setObjectName(key);
    field->setPlaceholderText(hint);
    auto* row = new QHBoxLayout;
    row->addWidget(field);
    if (browse) {
      auto* button = new QPushButton("Browse…");
      button->setAutoDefault(false);
      row->addWidget(button);
      connect(button, &QPushButton::clicked, this, [field, browse] {
        if (const QString chosen = browse(); !chosen.isEmpty()) {
          field->setText(chosen);
        }
      });
    }
    QLabel* label = plain_label(title);
    label->setBuddy(field);
    form_->addRow(label, row);
    return field;
  }

  static QString path_in(const QLineEdit* field) {
    const QString text = field->text().trimmed();
    return text == "~" || text.startsWith("~/") ? QDir::homePath() + text.mid(1) : text;
  }

  Job make_job() override {
    const QDir directory(path_in(directory_));
    const QString program = path_in(program_);
    if (!directory.exists()) {
      throw Error("there is no directory " + directory.path().toStdString());
    }
    const QFileInfo file(program.contains('/') ? directory.absoluteFilePath(program)
                                               : QStandardPaths::findExecutable(program));
    if (!file.isFile() || !file.isExecutable()) {
      throw Error(program.isEmpty()
                      ? "name the program to record"
                      : "there is no program " + program.toStdString() + " that can be run");
    }
    QStringList words{"record"};
    if (const QString screenshots = screenshots_->text().trimmed(); !screenshots.isEmpty()) {
      const FrameSet trial(screenshots.toStdString());
      words << "--screenshots=" + screenshots;
    }
    const std::filesystem::path chosen = trace::resolve_output(
        path_in(output_).isEmpty() ? trace::free_path(native_path(directory.absoluteFilePath(
                                         file.fileName() + trace::kExtension)))
                                   : native_path(directory.absoluteFilePath(path_in(output_))));
    require_own_kind(chosen, FileKind::Trace);
    const QString output = qt_path(chosen);
    if (QFileInfo::exists(output) && std::exchange(warned_of_, output) != output) {
      throw Error("the file " + output.toStdString() +
                  " exists. Press Record again to replace it.");
    }
    for (const QLineEdit* field : {program_, arguments_, directory_, screenshots_}) {
      QSettings().setValue("record/" + field->objectName(), field->text());
    }
    words << "--output=" + output << "--" << program << QProcess::splitCommand(arguments_->text());
    return {
        "Recording " + display_text(native_path(program).filename().string()),
        {.arguments = words, .directory = directory.absolutePath(), .keeps_output = false},
        [chosen, earlier = trace::traces_by_launch(chosen)](const VkreelProcess::Result& result) {
          return finish_recording(new_traces(chosen, earlier), result);
        },
        "End the program",
        "Kill the program"};
  }

  QLineEdit* program_;
  QLineEdit* arguments_;
  QLineEdit* directory_;
  QLineEdit* output_;
  QLineEdit* screenshots_;
  QString warned_of_;
};

}  // namespace

JobDialog* make_record_dialog(QWidget* parent) { return new RecordDialog(parent); }

}  // namespace vkreel::timeline
