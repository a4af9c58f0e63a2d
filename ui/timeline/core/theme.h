// The colours. None is green, and no meaning rests on colour alone: errors and warnings differ in
// shape, a thread's calls in height, and the overlap of a finding is hatched.
#pragma once

#include <QFont>
#include <QPixmap>

#include "replay/history/history.h"

namespace vkreel::timeline {

struct Theme {
  QRgb background;
  QRgb other_frame;  // Every second frame.
  QRgb gutter;
  QRgb line;
  QRgb text;
  QRgb faint_text;
  QRgb accent;
  QRgb object;
  QRgb dense_objects;  // Lifetimes that are too short to be drawn one by one.
  QRgb use;
  QRgb pending;
  QRgb present;
  QRgb memory;
  QRgb error;
  QRgb warning;
  std::array<QRgb, history::kActivities> activities;

  QRgb colour_of(history::Activity activity) const {
    return activities[static_cast<size_t>(activity)];
  }
  QRgb severity_colour(lifetime::Severity severity) const {
    return severity == lifetime::Severity::Error ? error : warning;
  }
};

// Light or dark, like the application's palette.
const Theme& current_theme();

inline constexpr const char* kThemeSetting = "theme";

// "light", "dark", or "desktop" to follow the desktop.
QString chosen_theme();
void apply_theme(const QString& name);

QFont bold_font(QFont font);
QRgb blend(QRgb base, QRgb tint, double share);

// A circle with a cross for an error, and a triangle for a warning.
QPixmap severity_icon(lifetime::Severity severity, int size, qreal pixel_ratio);

}  // namespace vkreel::timeline
