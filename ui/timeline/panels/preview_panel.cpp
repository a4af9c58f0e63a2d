#include "ui/timeline/panels/preview_panel.h"

#include <QBoxLayout>
#include <QPainter>

#include "ui/timeline/core/qt_text.h"

namespace vkreel::timeline {

PreviewPanel::PreviewPanel(Navigator& navigator) : navigator_(navigator), caption_(plain_label()) {
  caption_->setWordWrap(true);
  caption_->setAlignment(Qt::AlignCenter);
  caption_->setForegroundRole(QPalette::PlaceholderText);
  caption_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Preferred);
  auto* layout = new QVBoxLayout(this);
  layout->setContentsMargins(4, 2, 4, 2);
  layout->addWidget(caption_);
  connect(&navigator, &Navigator::selection_changed, this, &PreviewPanel::refresh);
  // Reading a picture takes longer than a frame, so it waits until the view stops moving.
  debounce_.setSingleShot(true);
  debounce_.setInterval(std::chrono::milliseconds(250));
  connect(&navigator, &Navigator::view_changed, &debounce_, qOverload<>(&QTimer::start));
  connect(&debounce_, &QTimer::timeout, this, &PreviewPanel::refresh);
  refresh();
}

void PreviewPanel::set_replayed(ReplayedFrames frames) {
  replayed_ = std::move(frames);
  shown_ = 0;
  refresh();
}

// Calls after the last present have no picture of their own, so they get the last frame's.
FrameNumber PreviewPanel::wanted_frame() const {
  const Document& document = navigator_.document;
  const std::vector<CallIndex>& presents = document.clock().frame_ends();
  const TimeRange view = navigator_.view();
  const CallIndex call =
      navigator_.selected()
          ? document.first_call_of(navigator_.selected())
          : document.clock().call_at(static_cast<history::Time>((view.begin + view.end) / 2));
  return presents.empty() ? 0 : document.clock().frame_of(std::min(call, presents.back()));
}

void PreviewPanel::refresh() {
  const FrameNumber wanted = wanted_frame();
  std::vector<FrameNumber> frames = navigator_.document.trace.totals().screenshots;
  for (const auto& [frame, path] : replayed_.paths) {
    frames.push_back(frame);
  }
  if (frames.empty()) {
    caption_->setText(wanted == 0 ? "There are no frames."
                                  : "The trace holds no pictures.\n\"Replay on…\" makes them.");
    return;
  }
  const FrameNumber nearest = std::ranges::min(frames, {}, [&](FrameNumber each) {
    return std::max(each, wanted) - std::min(each, wanted);
  });
  const auto replayed = replayed_.paths.find(nearest);
  const bool is_replayed = replayed != replayed_.paths.end();
  if (std::exchange(shown_, nearest) != nearest) {
    picture_ = is_replayed ? QImage(replayed->second, "PNG") : read_stored(nearest);
    scaled_ = {};
  }
  caption_->setText("Frame " + number_text(nearest) +
                    (nearest != wanted ? ", the nearest to " + number_text(wanted) : QString()) +
                    (picture_.isNull() ? ", cannot be read"
                     : is_replayed     ? ", replayed on " + replayed_.gpu
                                       : QString(", as recorded")));
  layout()->setAlignment(caption_, Qt::AlignBottom);
  update();
}

QImage PreviewPanel::read_stored(FrameNumber frame) const {
  trace::Reader reader(navigator_.document.trace);
  reader.skip_to(frame);
  while (const trace::Event* event = reader.next()) {
    const auto* const* shot = std::get_if<const fb::Screenshot*>(event);
    if (shot != nullptr && (*shot)->frame() == frame && (*shot)->pixels() != nullptr) {
      const auto width = static_cast<int>((*shot)->width());
      return QImage((*shot)->pixels()->data(), width, static_cast<int>((*shot)->height()),
                    qsizetype{3} * width, QImage::Format_RGB888)
          .convertToFormat(QImage::Format_RGB32);
    }
  }
  return {};
}

void PreviewPanel::paintEvent(QPaintEvent* /*event*/) {
  const QRect room(4, 4, width() - 8, caption_->y() - 6);
  if (picture_.isNull() || room.isEmpty()) {
    return;
  }
  QRect place({}, picture_.size().scaled(room.size(), Qt::KeepAspectRatio));
  place.moveCenter(room.center());
  if (const QSize pixels = place.size() * devicePixelRatio(); scaled_.size() != pixels) {
    scaled_ = picture_.scaled(pixels, Qt::IgnoreAspectRatio, Qt::SmoothTransformation);
  }
  QPainter(this).drawImage(place, scaled_);
}

}  // namespace vkreel::timeline
