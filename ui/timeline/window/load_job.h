// Reads a trace on another thread. Cancelling keeps what has been read; destroying keeps nothing.
#pragma once

#include <QTimer>
#include <atomic>
#include <thread>

#include "ui/timeline/core/document.h"
#include "ui/timeline/window/banners.h"

namespace vkreel::timeline {

class LoadJob : public ProgressBanner {
 public:
  // Is called on the window's thread, with either a document or what went wrong.
  using Done = std::function<void(std::unique_ptr<Document>, const std::string&)>;

  // Is given the first calls of a long trace, to be shown until all have been read.
  using OnPreview = std::function<void(std::unique_ptr<Document>)>;

  LoadJob(TraceSource source, OnPreview on_preview, Done on_done);

 private:
  void read_preview(TraceSource source, const std::stop_token& stop);
  void read(const TraceSource& source, const std::stop_token& stop);

  OnPreview on_preview_;
  Done on_done_;
  std::atomic<uint64_t> calls_read_ = 0;
  std::atomic<uint64_t> calls_ = 0;
  QTimer progress_timer_;
  std::unique_ptr<Document> preview_;
  std::unique_ptr<Document> document_;
  std::string error_;
  std::jthread thread_;
};

}  // namespace vkreel::timeline
