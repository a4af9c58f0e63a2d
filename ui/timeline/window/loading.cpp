#include "ui/timeline/window/loading.h"

#include "ui/timeline/core/wording.h"

namespace vkreel::timeline {

Loading::Loading(Source source, Opener on_opening, Done on_done)
    : TaskStrip("Loading " + shown(source.path.filename().string()), "Cancel",
                [this] { thread_.request_stop(); }),
      on_opening_(std::move(on_opening)),
      on_done_(std::move(on_done)),
      thread_([this, own = std::move(source)](const std::stop_token& stop) { read(own, stop); }) {
  connect(&ticker_, &QTimer::timeout, this, [this] {
    if (calls_ > 0) {
      set_progress(calls_read_, calls_);
    }
  });
  ticker_.start(std::chrono::milliseconds(100));
}

// They are read twice, which adds at most a tenth to the time.
void Loading::read_opening(Source source, const std::stop_token& stop) {
  constexpr CallIndex kOpeningCalls = 200'000;
  source.opening_calls = kOpeningCalls;
  if (trace::Trace(source.path, trace::Verify::Nothing).totals().calls >
      10 * uint64_t{kOpeningCalls}) {
    opening_ = std::make_unique<Document>(std::move(source), Document::Progress(), stop);
    QMetaObject::invokeMethod(
        this, [this] { on_opening_(std::move(opening_)); }, Qt::QueuedConnection);
  }
}

void Loading::read(const Source& source, const std::stop_token& stop) {
  try {
    if (on_opening_) {
      read_opening(source, stop);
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
