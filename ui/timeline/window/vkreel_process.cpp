#include "ui/timeline/window/vkreel_process.h"

#include <unistd.h>

#include <QCoreApplication>
#include <QJsonDocument>
#include <QJsonObject>
#include <csignal>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

VkreelProcess::VkreelProcess(const Command& command, Done on_done, Document::Progress on_progress)
    : on_done_(std::move(on_done)), on_progress_(std::move(on_progress)) {
  process_.setWorkingDirectory(command.directory);
  process_.setChildProcessModifier([] { setpgid(0, 0); });
  process_.setStandardInputFile(QProcess::nullDevice());
  if (!command.keeps_output) {
    process_.setProcessChannelMode(QProcess::ForwardedOutputChannel);
  }
  connect(&process_, &QProcess::readyReadStandardError, this, &VkreelProcess::read_errors);
  connect(&process_, &QProcess::finished, this, [this](int status, QProcess::ExitStatus how) {
    finish(how == QProcess::NormalExit ? status : -1);
  });
  connect(
      &process_, &QProcess::errorOccurred, this,
      [this](QProcess::ProcessError error) {
        if (error == QProcess::FailedToStart) {
          last_lines_ << "cannot run " + process_.program() + ": " + process_.errorString();
          finish(-1);
        }
      },
      Qt::QueuedConnection);
  process_.start(QCoreApplication::applicationDirPath() + "/vkreel",
                 QStringList("--log-json") + command.arguments);
}

// SIGTERM comes first, so that a recording can still complete its trace.
VkreelProcess::~VkreelProcess() {
  constexpr int kTimeoutMilliseconds = 2000;
  process_.disconnect(this);
  for (int round = 0; round < 2 && process_.state() != QProcess::NotRunning; ++round) {
    stop();
    process_.waitForFinished(kTimeoutMilliseconds);
  }
}

void VkreelProcess::stop() {
  if (!std::exchange(was_stopped_, true)) {
    process_.terminate();
  } else if (const auto group = static_cast<pid_t>(process_.processId()); group > 0) {
    kill(-group, SIGKILL);
  }
}

// With --log-json, each of vkreel's own lines is an object. A driver's or a game's is plain text.
void VkreelProcess::read_errors() {
  constexpr qsizetype kLinesKept = 4;
  constexpr qsizetype kLongestRead = 64 << 10;
  constexpr qsizetype kLongestShown = 600;
  QList<QByteArray> lines = (partial_line_ + process_.readAllStandardError()).split('\n');
  partial_line_ = lines.takeLast().left(kLongestRead);
  for (const QByteArray& line : lines) {
    const QJsonObject entry = QJsonDocument::fromJson(line).object();
    if (entry.contains("calls") && on_progress_) {
      on_progress_(static_cast<uint64_t>(entry["call"].toInteger()),
                   static_cast<uint64_t>(entry["calls"].toInteger()));
    } else if (!line.isEmpty()) {
      const QByteArray text =
          entry["message"].isString() ? entry["message"].toString().toUtf8() : line;
      last_lines_ << sentence_text(text.left(kLongestShown).toStdString());
      last_lines_ = last_lines_.last(std::min(last_lines_.size(), kLinesKept));
    }
  }
}

void VkreelProcess::finish(int status) {
  const QByteArray text =
      process_.processChannelMode() == QProcess::SeparateChannels && process_.isOpen()
          ? process_.readAllStandardOutput()
          : QByteArray();
  const auto output = codec::Json::parse(text.begin(), text.end(), nullptr, false);
  on_done_(
      {status, output.is_object() ? output : codec::Json(), last_lines_.join('\n'), was_stopped_});
}

}  // namespace vkreel::timeline
