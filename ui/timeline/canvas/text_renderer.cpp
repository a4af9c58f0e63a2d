#include "ui/timeline/canvas/text_renderer.h"

#include <QGlyphRun>

namespace vkreel::timeline {
namespace {

constexpr char16_t kLatinEnd = 0x180;
constexpr std::u16string_view kExtraSymbols = u"…←→";

}  // namespace

TextRenderer::TextRenderer(const QFont& font)
    : font_(font),
      metrics_(font),
      raw_font_(QRawFont::fromFont(font)),
      glyphs_(kLatinEnd + kExtraSymbols.size()) {}

const TextRenderer::Glyph& TextRenderer::glyph_of(QChar letter) const {
  static constexpr Glyph kNone;
  const char16_t code = letter.unicode();
  const size_t symbol = code < kLatinEnd ? 0 : kExtraSymbols.find(code);
  if (symbol == std::u16string_view::npos) {
    return kNone;
  }
  std::optional<Glyph>& glyph = glyphs_[std::min(code, kLatinEnd) + symbol];
  if (!glyph) {
    glyph = {raw_font_.glyphIndexesForString(letter).value(0), metrics_.horizontalAdvance(letter)};
  }
  return *glyph;
}

bool TextRenderer::is_simple(const QString& text) const {
  return std::ranges::all_of(text, [this](QChar letter) { return glyph_of(letter).index != 0; });
}

int TextRenderer::width_of(const QString& text) const {
  int width = 0;
  for (const QChar letter : text) {
    const Glyph& glyph = glyph_of(letter);
    // A symbol that comes from a fallback font still needs no shaping.
    if (glyph.advance == 0) {
      return metrics_.horizontalAdvance(text);
    }
    width += glyph.advance;
  }
  return width;
}

QString TextRenderer::elided(const QString& text, int width) const {
  if (!is_simple(text)) {
    return metrics_.elidedText(text, Qt::ElideRight, width);
  }
  if (width_of(text) <= width) {
    return text;
  }
  qsizetype kept = 0;
  for (int left = width - glyph_of(u'…').advance; (left -= glyph_of(text[kept]).advance) >= 0;) {
    ++kept;
  }
  return text.left(kept) + u'…';
}

void TextRenderer::draw(QPainter& painter, const QString& text, int x, PixelSpan y,
                        QRgb colour) const {
  if (painter.pen().color().rgba() != colour || painter.pen().style() == Qt::NoPen) {
    painter.setPen(colour);
  }
  const int baseline = y.middle() + (metrics_.ascent() - metrics_.descent()) / 2;
  if (!is_simple(text)) {
    painter.setFont(font_);
    painter.drawText(x, baseline, text);
    return;
  }
  QList<quint32> indices(text.size());
  QList<QPointF> places(text.size());
  for (qsizetype i = 0; i < text.size(); ++i) {
    const Glyph& glyph = glyph_of(text[i]);
    indices[i] = glyph.index;
    places[i] = QPointF(std::exchange(x, x + glyph.advance), baseline);
  }
  QGlyphRun run;
  run.setRawFont(raw_font_);
  run.setRawData(indices.constData(), places.constData(), static_cast<int>(text.size()));
  painter.drawGlyphRun({}, run);
}

}  // namespace vkreel::timeline
