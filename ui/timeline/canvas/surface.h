// What the rows are drawn on. A picture has tens of thousands of thin bars, and QPainter would take
// longer than a frame for them. So they go straight into an image, and labels and signs on top of
// it.
#pragma once

#include <QImage>

#include "replay/lifetime/model/finding.h"
#include "ui/timeline/canvas/lettering.h"

namespace vkreel::timeline {

class Surface {
 public:
  // Starts a picture whose every line has these colours.
  void begin(std::span<const QRgb> background, int height);

  // All of these are clipped.
  void fill(Extent x, Extent y, QRgb colour);
  void hatch(Extent x, Extent y, QRgb colour);

  // Columns that rise from the bottom: to the first height in one colour, then to the second.
  void fill_columns(std::span<const std::pair<int, int>> heights, Extent y, QRgb lower, QRgb upper);

  // Cut short if it does not fit.
  void label(QString text, Extent x, Extent y);
  void sign(lifetime::Severity severity, int x, Extent y);

  void paint(QPainter& painter, const Lettering& lettering, int sign_size) const;

 private:
  struct Label {
    QString text;
    Extent x;
    Extent y;
  };

  Extent clipped_x(Extent x) const {
    return {std::max(x.begin, 0), std::min(x.end, image_.width())};
  }
  Extent clipped_y(Extent y) const {
    return {std::max(y.begin, 0), std::min(y.end, image_.height())};
  }
  QRgb* line(int y) { return pixels_ + static_cast<ptrdiff_t>(y) * width_; }

  QImage image_;
  QRgb* pixels_ = nullptr;
  int width_ = 0;

  std::vector<Label> labels_;
  std::vector<std::pair<lifetime::Severity, QPoint>> signs_;
};

}  // namespace vkreel::timeline
