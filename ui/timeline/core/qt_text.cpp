#include "ui/timeline/core/qt_text.h"

#include <QFile>
#include <QLabel>
#include <QLocale>
#include <cmath>

#include "base/text.h"

namespace vkreel::timeline {

QString display_text(std::string_view text) {
  constexpr size_t kLongest = 2000;
  return QString::fromStdString(printable(text.substr(0, kLongest))) +
         (text.size() > kLongest ? QStringLiteral("…") : QString());
}

QString as_tooltip(const QString& plain) {
  constexpr qsizetype kLongestLine = 100;
  const bool wraps = std::ranges::any_of(
      plain.split('\n'), [](const QString& line) { return line.size() > kLongestLine; });
  return plain.isEmpty() ? plain
                         : QStringLiteral("<p style='white-space:%1'>%2</p>")
                               .arg(wraps ? "pre-wrap" : "pre", plain.toHtmlEscaped());
}

QString as_menu_text(QString plain) { return plain.replace('&', "&&"); }

QLabel* plain_label(const QString& text, QWidget* parent) {
  auto* label = new QLabel(parent);
  label->setTextFormat(Qt::PlainText);
  label->setText(text);
  return label;
}

QString number_text(uint64_t number) {
  static const QLocale english(QLocale::English);
  return english.toString(static_cast<qulonglong>(number));
}

QString count_text(uint64_t count, const char* noun) {
  return number_text(count) + ' ' + noun + (count == 1 ? "" : "s");
}

QString duration_text(double nanoseconds) {
  double value = nanoseconds;
  size_t unit = 0;
  constexpr std::array kUnits{"ns", "µs", "ms", "s"};
  for (; std::abs(value) >= 999.5 && unit + 1 < kUnits.size(); ++unit) {
    value /= 1000;
  }
  const int decimals = unit == 0 || value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2;
  return QString::number(value, 'f', decimals) + ' ' + QString::fromUtf8(kUnits[unit]);
}

QString time_text(double nanoseconds, double step) {
  const int decimals = std::clamp(9 - static_cast<int>(std::floor(std::log10(step))), 0, 9);
  QString text = QString::number(nanoseconds / 1e9, 'f', decimals);
  // Digits are grouped in threes, so that milliseconds and microseconds can be read off.
  for (int digit = (decimals - 1) / 3 * 3; digit > 0; digit -= 3) {
    text.insert(text.indexOf('.') + 1 + digit, ' ');
  }
  return text + " s";
}

QString capitalised(QString text) { return text.replace(0, 1, text.left(1).toUpper()); }

QString qt_path(const std::filesystem::path& path) { return QFile::decodeName(path.c_str()); }

std::filesystem::path native_path(const QString& path) {
  return QFile::encodeName(path).toStdString();
}

}  // namespace vkreel::timeline
