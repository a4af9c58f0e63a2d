// The picture of the selection's frame, or else of the one in the middle of the view: from a
// replay, or as `record --screenshots` stored it.
#pragma once

#include <QLabel>
#include <QTemporaryDir>
#include <QTimer>

#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

struct ReplayedFrames {
  std::shared_ptr<const QTemporaryDir> directory;
  std::map<FrameNumber, QString> paths;
  QString gpu;
};

class PreviewPanel : public QWidget {
 public:
  explicit PreviewPanel(Navigator& navigator);

  void set_replayed(ReplayedFrames frames);
  FrameNumber wanted_frame() const;

  const QImage& picture() const { return picture_; }
  QString caption() const { return caption_->text(); }

 protected:
  void paintEvent(QPaintEvent* event) override;

 private:
  void refresh();
  QImage read_stored(FrameNumber frame) const;

  Navigator& navigator_;
  ReplayedFrames replayed_;
  FrameNumber shown_ = 0;
  QImage picture_;
  QImage scaled_;
  QLabel* caption_;
  QTimer debounce_;
};

}  // namespace vkreel::timeline
