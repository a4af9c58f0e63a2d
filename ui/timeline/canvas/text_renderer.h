// Text for the timeline. A picture has up to a thousand short labels, and shaping them would take
// longer than a frame. So Latin text is drawn from a cache of glyphs, and only other scripts are
// shaped.
#pragma once

#include <QPainter>
#include <QRawFont>

#include "ui/timeline/canvas/pixel_span.h"

namespace vkreel::timeline {

class TextRenderer {
 public:
  explicit TextRenderer(const QFont& font);

  int width_of(const QString& text) const;

  // Cuts off the end of a text that is wider.
  QString elided(const QString& text, int width) const;

  // Centres the text vertically in `y`.
  void draw(QPainter& painter, const QString& text, int x, PixelSpan y, QRgb colour) const;

 private:
  struct Glyph {
    quint32 index = 0;  // 0 if the font lacks it.
    int advance = 0;
  };

  const Glyph& glyph_of(QChar letter) const;
  bool is_simple(const QString& text) const;

  QFont font_;
  QFontMetrics metrics_;
  QRawFont raw_font_;
  mutable std::vector<std::optional<Glyph>> glyphs_;
};

}  // namespace vkreel::timeline
