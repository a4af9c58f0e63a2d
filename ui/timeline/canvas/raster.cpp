#include "ui/timeline/canvas/raster.h"

#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {

void Raster::begin(std::span<const QRgb> background, int height) {
  width_ = static_cast<int>(background.size());
  if (const QSize size(width_, std::max(height, 1)); image_.size() != size) {
    image_ = QImage(size, QImage::Format_RGB32);
  }
  pixels_ = reinterpret_cast<QRgb*>(image_.bits());
  for (int y = 0; y < image_.height(); ++y) {
    std::memcpy(line(y), background.data(), background.size_bytes());
  }
  labels_.clear();
  icons_.clear();
}

void Raster::fill(PixelSpan x, PixelSpan y, QRgb colour) {
  x = x.clipped(width_);
  y = y.clipped(image_.height());
  constexpr int kWide = 16;
  for (int row = y.begin; row < y.end && x.size() > 0; ++row) {
    if (x.size() < kWide || row == y.begin) {
      std::fill_n(line(row) + x.begin, x.size(), colour);
    } else {
      std::memcpy(line(row) + x.begin, line(y.begin) + x.begin, x.size() * sizeof(QRgb));
    }
  }
}

void Raster::hatch(PixelSpan x, PixelSpan y, QRgb colour) {
  constexpr int kPeriod = 8;
  x = x.clipped(width_);
  y = y.clipped(image_.height());
  // Blends in an eighth of the colour everywhere, and another eighth on the stripes.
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

void Raster::fill_columns(std::span<const std::pair<int, int>> heights, PixelSpan y, QRgb lower,
                          QRgb upper) {
  for (auto run = heights.begin(); run != heights.end();) {
    const auto next = std::find_if(run, heights.end(), [&](auto other) { return other != *run; });
    const PixelSpan x{static_cast<int>(run - heights.begin()),
                      static_cast<int>(next - heights.begin())};
    fill(x, {y.end - run->first, y.end}, lower);
    fill(x, {y.end - run->second, y.end - run->first}, upper);
    run = next;
  }
}

void Raster::label(QString text, PixelSpan x, PixelSpan y) {
  labels_.push_back({std::move(text), x.clipped(width_).inset(4), y});
}

void Raster::icon(lifetime::Severity severity, int x, PixelSpan y) {
  icons_.emplace_back(severity, QPoint(x, y.middle()));
}

void Raster::paint(QPainter& painter, const TextRenderer& renderer, int icon_size) const {
  painter.drawImage(0, 0, image_);
  const QRgb colour = current_theme().text;
  for (const auto& [text, x, y] : labels_) {
    renderer.draw(painter, renderer.elided(text, x.size()), x.begin, y, colour);
  }
  for (const auto severity : {lifetime::Severity::Warning, lifetime::Severity::Error}) {
    const QPixmap picture =
        severity_icon(severity, icon_size, painter.device()->devicePixelRatio());
    for (const auto& [own, centre] : icons_) {
      if (own == severity) {
        painter.drawPixmap(centre.x() - icon_size / 2, centre.y() - icon_size / 2, picture);
      }
    }
  }
}

}  // namespace vkreel::timeline
