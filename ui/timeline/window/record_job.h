// "Record...": the choice of a program, and its run.
#pragma once

#include <filesystem>
#include <vector>

#include "ui/timeline/window/process_job.h"

namespace vkreel::timeline {

struct RecordRequest {
  QStringList command;
  QString directory;
  QString output;  // Absolute.
  QString screenshots;
};

QDialog* make_record_dialog(std::function<void(const RecordRequest&)> on_accepted, QWidget* parent);

class RecordJob : public ProcessJob {
 public:
  // Is given the traces, the largest first, and anything that the user should know.
  using Done = std::function<void(const std::vector<std::filesystem::path>&, const QString&)>;

  RecordJob(const RecordRequest& request, Done on_done);
};

}  // namespace vkreel::timeline
