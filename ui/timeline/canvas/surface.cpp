#include "ui/timeline/canvas/surface.h"

#include <QGlyphRun>

#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {

void Surface::begin(std::span<const QRgb> background, int height, const QFont& font) {
  width_ = static_cast<int>(background.size());
  if (const QSize size(width_, std::max(height, 1)); image_.size() != size) {
    image_ = QImage(size, QImage::Format_RGB32);
  }
  pixels_ = reinterpret_cast<QRgb*>(image_.bits());
  for (int y = 0; y < image_.height(); ++y) {
    std::ranges::copy(background, line(y));
  }
  if (font_ != font) {
    learn(font);
  }
  glyphs_.clear();
  glyph_places_.clear();
  other_labels_.clear();
  signs_.clear();
}

void Surface::learn(const QFont& font) {
  font_ = font;
  raw_font_ = QRawFont::fromFont(font);
  const QFontMetrics metrics(font);
  baseline_ = (metrics.ascent() - metrics.descent()) / 2;
  sign_size_ = metrics.height() - 2;
  ascii_.clear();
  for (char letter = ' '; letter <= '~'; ++letter) {
    const QList<quint32> index = raw_font_.glyphIndexesForString(QChar(letter));
    if (index.size() != 1 || index[0] == 0) {
      ascii_.clear();
      return;
    }
    ascii_.push_back({index[0], metrics.horizontalAdvance(QChar(letter))});
  }
}

void Surface::fill(Extent x, Extent y, QRgb colour) {
  x = clipped_x(x);
  y = clipped_y(y);
  constexpr int kWide = 16;
  for (int row = y.begin; row < y.end && x.size() > 0; ++row) {
    if (x.size() < kWide || row == y.begin) {
      std::fill_n(line(row) + x.begin, x.size(), colour);
    } else {
      std::copy_n(line(y.begin) + x.begin, x.size(), line(row) + x.begin);
    }
  }
}

void Surface::hatch(Extent x, Extent y, QRgb colour) {
  constexpr int kPeriod = 8;
  x = clipped_x(x);
  y = clipped_y(y);
  // An eighth of the colour everywhere, and as much again on the stripes.
  const auto tint = [eighth = colour >> 3U & 0x1F1F1FU](QRgb& pixel) {
    pixel = pixel - (pixel >> 3U & 0x1F1F1FU) + eighth;
  };
  for (int row = y.begin; row < y.end && x.size() > 0; ++row) {
    std::for_each_n(line(row) + x.begin, x.size(), tint);
    for (int column = x.begin + kPeriod - 1 - row % kPeriod; column < x.end; column += kPeriod) {
      tint(line(row)[column]);
      tint(line(row)[column]);
    }
  }
}

void Surface::fill_columns(std::span<const std::pair<int, int>> heights, Extent y, QRgb lower,
                           QRgb upper) {
  for (auto run = heights.begin(); run != heights.end();) {
    const auto next = std::find_if(run, heights.end(), [&](auto other) { return other != *run; });
    const Extent x{static_cast<int>(run - heights.begin()),
                   static_cast<int>(next - heights.begin())};
    fill(x, {y.end - run->first, y.end}, lower);
    fill(x, {y.end - run->second, y.end - run->first}, upper);
    run = next;
  }
}

void Surface::label(const QString& text, Extent x, Extent y) {
  x = clipped_x(x).inset(4);
  const auto is_ascii = [](QChar letter) { return letter >= u' ' && letter <= u'~'; };
  if (ascii_.empty() || !std::ranges::all_of(text, is_ascii)) {
    other_labels_.emplace_back(text, QRect(x.begin, y.begin, x.size(), y.size()));
    return;
  }
  const auto glyph_of = [this](QChar letter) { return ascii_[letter.unicode() - u' ']; };
  int pen = x.begin;
  const auto put = [&](Glyph glyph) {
    glyphs_.push_back(glyph.index);
    glyph_places_.emplace_back(pen, y.middle() + baseline_);
    pen += glyph.advance;
  };
  int length = 0;
  for (const QChar letter : text) {
    length += glyph_of(letter).advance;
  }
  const Glyph dot = glyph_of(u'.');
  const int limit = length <= x.size() ? x.end : x.end - 2 * dot.advance;
  for (const QChar letter : text) {
    if (pen + glyph_of(letter).advance > limit) {
      put(dot);
      put(dot);
      return;
    }
    put(glyph_of(letter));
  }
}

void Surface::sign(lifetime::Severity severity, int x, Extent y) {
  signs_.emplace_back(severity, QPoint(x - sign_size_ / 2, y.middle() - sign_size_ / 2));
}

void Surface::paint(QPainter& painter) const {
  painter.drawImage(0, 0, image_);
  painter.setPen(current_theme().text);
  if (!glyphs_.isEmpty()) {
    QGlyphRun run;
    run.setRawFont(raw_font_);
    run.setGlyphIndexes(glyphs_);
    run.setPositions(glyph_places_);
    painter.drawGlyphRun({}, run);
  }
  for (const auto& [text, place] : other_labels_) {
    painter.drawText(place, Qt::AlignVCenter,
                     painter.fontMetrics().elidedText(text, Qt::ElideRight, place.width()));
  }
  for (const auto severity : {lifetime::Severity::Warning, lifetime::Severity::Error}) {
    const QPixmap picture =
        severity_sign(severity, sign_size_, painter.device()->devicePixelRatio());
    for (const auto& [own, place] : signs_) {
      if (own == severity) {
        painter.drawPixmap(place, picture);
      }
    }
  }
}

}  // namespace vkreel::timeline
