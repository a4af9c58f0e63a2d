// Runs the `vkreel` program that is installed beside this one. Drivers and games stay out of the
// window's process, so that neither can crash it.
#pragma once

#include <QProcess>

#include "ui/timeline/core/document.h"

namespace vkreel::timeline {

class VkreelProcess : public QObject {
 public:
  struct Result {
    int status = -1;     // -1 unless it exited normally.
    codec::Json output;  // Its stdout; null unless that is a JSON object.
    QString error_text;  // The last lines of its stderr, fit to be shown.
    bool was_stopped = false;
  };

  struct Command {
    QStringList arguments;
    QString directory = {};
    bool keeps_output = true;
  };

  using Done = std::function<void(const Result&)>;

  VkreelProcess(const Command& command, Done on_done, Document::Progress on_progress = {});
  VkreelProcess(const VkreelProcess&) = delete;
  VkreelProcess& operator=(const VkreelProcess&) = delete;
  ~VkreelProcess() override;

  // The first call sends SIGTERM. The second kills the whole process group.
  void stop();

 private:
  void read_errors();
  void finish(int status);

  Done on_done_;
  Document::Progress on_progress_;
  QProcess process_;
  QByteArray partial_line_;
  QStringList last_lines_;
  bool was_stopped_ = false;
};

}  // namespace vkreel::timeline
