#include "ui/timeline/window/vkreel_process.h"

#include <unistd.h>

#include <QCoreApplication>
#include <QRegularExpression>
#include <csignal>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

VkreelProcess::VkreelProcess(Options options, QObject* parent)
    : QObject(parent), options_(std::move(options)) {
  process_.setWorkingDirectory(options_.directory);
  process_.setChildProcessModifier([] { setpgid(0, 0); });
  process_.setStandardInputFile(QProcess::nullDevice());
  if (!options_.keeps_output) {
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
  process_.start(QCoreApplication::applicationDirPath() + "/vkreel", options_.arguments);
}

// A recording that is told to end still completes its trace.
VkreelProcess::~VkreelProcess() {
  constexpr int kPatienceMilliseconds = 2000;
  process_.disconnect(this);
  for (int round = 0; round < 2 && process_.state() != QProcess::NotRunning; ++round) {
    stop();
    process_.waitForFinished(kPatienceMilliseconds);
  }
}

void VkreelProcess::stop() {
  if (!std::exchange(was_stopped_, true)) {
    process_.terminate();
  } else if (const auto group = static_cast<pid_t>(process_.processId()); group > 0) {
    kill(-group, SIGKILL);
  }
}

void VkreelProcess::read_errors() {
  static const QRegularExpression progress(R"(^vkreel: \w+: call (\d+) of (\d+)$)");
  constexpr qsizetype kLinesKept = 4;
  constexpr qsizetype kLongestLine = 600;
  QList<QByteArray> lines = (partial_line_ + process_.readAllStandardError()).split('\n');
  partial_line_ = lines.takeLast().left(kLongestLine);
  for (const QByteArray& line : lines) {
    const QString text = display_text(line.left(kLongestLine).toStdString());
    if (const QRegularExpressionMatch match = progress.match(text);
        match.hasMatch() && options_.on_progress) {
      options_.on_progress(match.captured(1).toULongLong(), match.captured(2).toULongLong());
    } else if (!text.isEmpty()) {
      static const QRegularExpression prefix("^vkreel: (error: )?");
      last_lines_ << capitalised(QString(text).remove(prefix));
      last_lines_ = last_lines_.last(std::min(last_lines_.size(), kLinesKept));
    }
  }
}

void VkreelProcess::finish(int status) {
  const QByteArray output =
      options_.keeps_output && process_.isOpen() ? process_.readAllStandardOutput() : QByteArray();
  options_.on_done({status, output, last_lines_.join('\n'), was_stopped_});
}

}  // namespace vkreel::timeline
