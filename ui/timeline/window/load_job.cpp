#include "ui/timeline/window/load_job.h"

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

LoadJob::LoadJob(TraceSource source, OnPreview on_preview, Done on_done)
    : ProgressBanner("Loading " + display_text(source.path.filename().string()), "Cancel",
                     [this] { thread_.request_stop(); }),
      on_preview_(std::move(on_preview)),
      on_done_(std::move(on_done)),
      thread_([this, own = std::move(source)](const std::stop_token& stop) { read(own, stop); }) {
  connect(&progress_timer_, &QTimer::timeout, this, [this] {
    if (calls_ > 0) {
      set_progress(calls_read_, calls_);
    }
  });
  progress_timer_.start(std::chrono::milliseconds(100));
}

// The preview's calls are read twice, which adds at most a tenth to the loading time.
void LoadJob::read_preview(TraceSource source, const std::stop_token& stop) {
  constexpr CallIndex kPreviewCalls = 200'000;
  source.preview_calls = kPreviewCalls;
  if (trace::Trace(source.path, trace::Verify::Nothing).totals().calls >
      10 * uint64_t{kPreviewCalls}) {
    preview_ = std::make_unique<Document>(std::move(source), Document::Progress(), stop);
    QMetaObject::invokeMethod(
        this, [this] { on_preview_(std::move(preview_)); }, Qt::QueuedConnection);
  }
}

void LoadJob::read(const TraceSource& source, const std::stop_token& stop) {
  try {
    if (on_preview_) {
      read_preview(source, stop);
    }
    const auto note = [this](uint64_t read, uint64_t all) {
      calls_read_ = read;
      calls_ = all;
    };
    document_ = std::make_unique<Document>(source, note, stop);
  } catch (const std::bad_alloc&) {
    error_ = "there is not enough memory to show " + source.path.string();
  } catch (const std::exception& error) {
    error_ = error.what();
  }
  QMetaObject::invokeMethod(
      this,
      [this] {
        hide();
        deleteLater();
        on_done_(std::move(document_), error_);
      },
      Qt::QueuedConnection);
}

}  // namespace vkreel::timeline
