#include "ui/timeline/window/record_job.h"

#include <QFileDialog>
#include <QLineEdit>
#include <QSettings>
#include <QStandardPaths>

#include "base/error.h"
#include "base/output_file.h"
#include "trace_format/container/launch.h"
#include "trace_format/frame_set.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {
namespace {

constexpr int kRecordingFailed = 2;

class RecordDialog : public JobDialog {
 public:
  RecordDialog(std::function<void(const RecordRequest&)> on_accepted, QWidget* parent)
      : JobDialog("Record…", parent), on_accepted_(std::move(on_accepted)) {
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

  void accept() override {
    try {
      const RecordRequest chosen = request();
      for (const QLineEdit* field : {program_, arguments_, directory_, screenshots_}) {
        QSettings().setValue("record/" + field->objectName(), field->text());
      }
      QDialog::accept();
      on_accepted_(chosen);
    } catch (const Error& error) {
      status_->setText(sentence_text(error.what()));
      status_->setFont(bold_font(font()));
    }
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

  // Throws Error for any mistake that can be found before the program is started.
  RecordRequest request() {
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
    const QString screenshots = screenshots_->text().trimmed();
    if (!screenshots.isEmpty()) {
      const FrameSet trial(screenshots.toStdString());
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
    return {QStringList(program) + QProcess::splitCommand(arguments_->text()),
            directory.absolutePath(), output, screenshots};
  }

  const std::function<void(const RecordRequest&)> on_accepted_;
  QLineEdit* program_;
  QLineEdit* arguments_;
  QLineEdit* directory_;
  QLineEdit* output_;
  QLineEdit* screenshots_;
  QString warned_of_;
};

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

}  // namespace

QDialog* make_record_dialog(std::function<void(const RecordRequest&)> on_accepted,
                            QWidget* parent) {
  return new RecordDialog(std::move(on_accepted), parent);
}

RecordJob::RecordJob(const RecordRequest& request, Done on_done)
    : ProcessJob("Recording " + display_text(native_path(request.command[0]).filename().string()),
                 "End the program", "Kill the program") {
  QStringList words{"record", "--output=" + request.output};
  if (!request.screenshots.isEmpty()) {
    words << "--screenshots=" + request.screenshots;
  }
  const std::filesystem::path output = native_path(request.output);
  const auto finish = [output, earlier = trace::traces_by_launch(output),
                       done = std::move(on_done)](const VkreelProcess::Result& result) {
    const std::vector<std::filesystem::path> traces = new_traces(output, earlier);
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
    done(traces, notes.join(' '));
  };
  start({.arguments = words << "--" << request.command,
         .on_done = finish,
         .directory = request.directory,
         .keeps_output = false});
}

}  // namespace vkreel::timeline
