// Prepares text for Qt's widgets. Qt takes anything that looks like HTML for rich text, so whatever
// comes from a trace, a file name or a child process must go through these functions.
#pragma once

#include <QString>
#include <filesystem>
#include <string_view>

class QLabel;
class QWidget;

namespace vkreel::timeline {

// With controls, bidirectional overrides and broken UTF-8 escaped, and cut if it is very long.
QString display_text(std::string_view text);

QString as_tooltip(const QString& plain);
QString as_menu_text(QString plain);
QLabel* plain_label(const QString& text = {}, QWidget* parent = nullptr);

// "1,234,567".
QString number_text(uint64_t number);

// "1 call", "1,234 calls".
QString count_text(uint64_t count, const char* noun);

// Three digits and a unit: "840 ns", "16.7 ms".
QString duration_text(double nanoseconds);

// A time in seconds, with enough digits to resolve `step` nanoseconds.
QString time_text(double nanoseconds, double step = 1000);

QString capitalised(QString text);

// A message of vkreel's, which starts in lower case, as display_text() with a capital.
inline QString sentence_text(std::string_view message) {
  return capitalised(display_text(message));
}

QString qt_path(const std::filesystem::path& path);
std::filesystem::path native_path(const QString& path);

}  // namespace vkreel::timeline
