// A software rasteriser for the rows. A picture has tens of thousands of thin bars, and QPainter
// would take longer than a frame for them. So bars are written straight into an image, and labels
// and icons are painted on top of it.
#pragma once

#include <QImage>

#include "replay/lifetime/model/finding.h"
#include "ui/timeline/canvas/text_renderer.h"

namespace vkreel::timeline {

class Raster {
 public:
  // Starts a picture. The background has a colour for each column.
  void begin(std::span<const QRgb> background, int height);

  // All of these are clipped.
  void fill(PixelSpan x, PixelSpan y, QRgb colour);
  void hatch(PixelSpan x, PixelSpan y, QRgb colour);

  // Columns that rise from the bottom: to the first height in one colour, then to the second.
  void fill_columns(std::span<const std::pair<int, int>> heights, PixelSpan y, QRgb lower,
                    QRgb upper);

  // The text is elided if it does not fit.
  void label(QString text, PixelSpan x, PixelSpan y);
  void icon(lifetime::Severity severity, int x, PixelSpan y);

  void paint(QPainter& painter, const TextRenderer& renderer, int icon_size) const;

 private:
  struct Label {
    QString text;
    PixelSpan x;
    PixelSpan y;
  };

  QRgb* line(int y) { return pixels_ + static_cast<ptrdiff_t>(y) * width_; }

  QImage image_;
  QRgb* pixels_ = nullptr;
  int width_ = 0;

  std::vector<Label> labels_;
  std::vector<std::pair<lifetime::Severity, QPoint>> icons_;
};

}  // namespace vkreel::timeline
