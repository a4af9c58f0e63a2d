#include "ui/timeline/core/theme.h"

#include <QApplication>
#include <QPainter>
#include <QPixmapCache>
#include <QSettings>
#include <QToolTip>

namespace vkreel::timeline {
namespace {

constexpr Theme kLight{.background = 0xFFFFFFFF,
                       .other_frame = 0xFFF4F6F9,
                       .gutter = 0xFFF0F2F5,
                       .line = 0xFFD5D9E0,
                       .text = 0xFF1B1F27,
                       .faint_text = 0xFF5C6573,
                       .accent = 0xFF0B62C4,
                       .object = 0xFFB3D4F2,
                       .dense_objects = 0xFF6AA5DB,
                       .use = 0xFF14487A,
                       .pending = 0xFFCBB8EE,
                       .present = 0xFFDFDBE8,
                       .memory = 0xFF8FA3BF,
                       .error = 0xFFCC3D00,
                       .warning = 0xFFC48A00,
                       .activities = {0xFFC9CED6, 0xFFF0E2B6, 0xFF6AA5DB, 0xFFF0A070, 0xFFA58ADB}};

constexpr Theme kDark{.background = 0xFF191C22,
                      .other_frame = 0xFF1F232B,
                      .gutter = 0xFF23272F,
                      .line = 0xFF3A404C,
                      .text = 0xFFE8EBF0,
                      .faint_text = 0xFFA0A8B6,
                      .accent = 0xFF6CB4FF,
                      .object = 0xFF2A5580,
                      .dense_objects = 0xFF3D7CBA,
                      .use = 0xFFB5DAFF,
                      .pending = 0xFF5E4796,
                      .present = 0xFF413D52,
                      .memory = 0xFF5F7596,
                      .error = 0xFFFF7A45,
                      .warning = 0xFFF2C744,
                      .activities = {0xFF4A515E, 0xFF5A5034, 0xFF3474B3, 0xFFAD5A2B, 0xFF7D60C4}};

bool is_dark(const QPalette& palette) { return palette.color(QPalette::Window).lightness() < 128; }

QPalette palette_of(const Theme& theme) {
  QPalette palette(QColor(blend(theme.gutter, theme.line, 0.25)), QColor(theme.gutter));
  const QRgb disabled = blend(theme.gutter, theme.text, 0.4);
  for (const auto role : {QPalette::Text, QPalette::WindowText, QPalette::ButtonText,
                          QPalette::ToolTipText, QPalette::HighlightedText}) {
    palette.setColor(role, theme.text);
    palette.setColor(QPalette::Disabled, role, disabled);
  }
  palette.setColor(QPalette::Base, theme.background);
  palette.setColor(QPalette::AlternateBase, theme.other_frame);
  palette.setColor(QPalette::ToolTipBase, theme.gutter);
  palette.setColor(QPalette::PlaceholderText, theme.faint_text);
  palette.setColor(QPalette::Highlight, theme.object);
  palette.setColor(QPalette::Link, theme.accent);
  return palette;
}

}  // namespace

const Theme& current_theme() { return is_dark(QApplication::palette()) ? kDark : kLight; }

QString chosen_theme() { return QSettings().value(kThemeSetting, "desktop").toString(); }

void apply_theme(const QString& name) {
  static const bool desktop_is_dark = [] {
    const bool dark = is_dark(QApplication::palette());
    // Other styles ignore parts of a palette.
    QApplication::setStyle("Fusion");
    return dark;
  }();
  const QPalette palette =
      palette_of(name == "dark" || (name != "light" && desktop_is_dark) ? kDark : kLight);
  QApplication::setPalette(palette);
  QToolTip::setPalette(palette);
}

QFont bold_font(QFont font) {
  font.setBold(true);
  return font;
}

QRgb blend(QRgb base, QRgb tint, double share) {
  const auto channel = [&](int (*of)(QRgb)) {
    return qRound(of(base) + (of(tint) - of(base)) * share);
  };
  return qRgb(channel(qRed), channel(qGreen), channel(qBlue));
}

QPixmap severity_icon(lifetime::Severity severity, int size, qreal pixel_ratio) {
  const Theme& theme = current_theme();
  const QString key =
      QString("icon %1 %2 %3").arg(theme.severity_colour(severity)).arg(size).arg(pixel_ratio);
  QPixmap icon;
  if (QPixmapCache::find(key, &icon)) {
    return icon;
  }
  icon = QPixmap(QSize(size, size) * pixel_ratio);
  icon.setDevicePixelRatio(pixel_ratio);
  icon.fill(Qt::transparent);
  QPainter painter(&icon);
  painter.setRenderHint(QPainter::Antialiasing);
  painter.scale(size / 16.0, size / 16.0);
  painter.setPen(Qt::NoPen);
  painter.setBrush(QColor(theme.severity_colour(severity)));
  const QPen stroke(QColor(theme.background), 2, Qt::SolidLine, Qt::RoundCap);
  if (severity == lifetime::Severity::Error) {
    painter.drawEllipse(QRectF(0, 0, 16, 16));
    painter.setPen(stroke);
    painter.drawLines(QList<QLineF>{{5, 5, 11, 11}, {11, 5, 5, 11}});
  } else {
    painter.drawPolygon(QPolygonF({{8, 0}, {16, 15.5}, {0, 15.5}}));
    painter.setPen(stroke);
    painter.drawLines(QList<QLineF>{{8, 6, 8, 9.5}, {8, 12.7, 8, 12.8}});
  }
  painter.end();
  QPixmapCache::insert(key, icon);
  return icon;
}

}  // namespace vkreel::timeline
