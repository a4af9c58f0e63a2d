// What the rows are drawn on. A picture has tens of thousands of thin bars and up to a thousand
// labels, and QPainter takes longer than a frame for either. So bars go straight into an image, and
// the labels are drawn together, as one run of glyphs.
#pragma once

#include <QImage>
#include <QPainter>
#include <QRawFont>

#include "replay/lifetime/finding.h"

namespace vkreel::timeline {

// From the first to just before the second.
struct Extent {
  int begin = 0;
  int end = 0;

  int size() const { return end - begin; }
  int middle() const { return (begin + end) / 2; }
  bool contains(int place) const { return place >= begin && place < end; }
  Extent inset(int by) const { return {begin + by, end - by}; }
};

class Surface {
 public:
  // Starts a picture whose every line has these colours.
  void begin(std::span<const QRgb> background, int height, const QFont& font);

  // All of these are clipped.
  void fill(Extent x, Extent y, QRgb colour);
  void hatch(Extent x, Extent y, QRgb colour);

  // Columns that rise from the bottom: to the first height in one colour, then to the second.
  void fill_columns(std::span<const std::pair<int, int>> heights, Extent y, QRgb lower, QRgb upper);

  // Cut short if it does not fit.
  void label(const QString& text, Extent x, Extent y);
  void sign(lifetime::Severity severity, int x, Extent y);

  void paint(QPainter& painter) const;

 private:
  struct Glyph {
    quint32 index;
    int advance;
  };

  void learn(const QFont& font);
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

  std::optional<QFont> font_;
  QRawFont raw_font_;
  std::vector<Glyph> ascii_;  // Empty if the font lacks any.
  int baseline_ = 0;          // Below the middle of a line.
  QList<quint32> glyphs_;
  QList<QPointF> glyph_places_;
  std::vector<std::pair<QString, QRect>> other_labels_;
  std::vector<std::pair<lifetime::Severity, QPoint>> signs_;
  int sign_size_ = 0;
};

}  // namespace vkreel::timeline
