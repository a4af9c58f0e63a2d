// `vkreel view` runs this, with its own options.
#include <unistd.h>

#include <QApplication>
#include <QBuffer>
#include <QCommandLineParser>
#include <QRegularExpression>
#include <QScreen>
#include <QSettings>
#include <QTemporaryDir>

#include "base/output_file.h"
#include "base/text.h"
#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/window/main_window.h"

namespace vkreel::timeline {
namespace {

constexpr int kExitBadInput = 2;

int print_error(std::string_view message) {
  std::fputs(("vkreel: error: " + printable(message) + "\n").c_str(), stderr);
  return kExitBadInput;
}

struct Options {
  std::filesystem::path file;
  size_t finding = 0;
  std::filesystem::path screenshot;
  QSize size;
  QString theme;
  std::vector<std::filesystem::path> suppressions;
};

QSize parse_size(const QString& text) {
  const QRegularExpressionMatch match = QRegularExpression(R"(^(\d{3,4})x(\d{3,4})$)").match(text);
  if (!match.hasMatch()) {
    throw UsageError("--size takes a width and a height from 100 to 9999, like 1366x768, not '" +
                     text.toStdString() + "'");
  }
  return {match.captured(1).toInt(), match.captured(2).toInt()};
}

// Runs before Qt starts, since the options decide whether it needs a display.
Options parse_options(std::span<char*> words) {
  QStringList arguments;
  std::ranges::transform(words, std::back_inserter(arguments), qt_path);
  QCommandLineParser parser;
  for (const char* name : {"finding", "screenshot", "size", "suppress", "theme"}) {
    parser.addOption({name, {}, "value"});
  }
  if (!parser.parse(arguments) || parser.positionalArguments().size() > 1) {
    throw UsageError("this program takes the options of `vkreel view`; see `vkreel view --help`");
  }
  Options options{native_path(parser.positionalArguments().value(0)),
                  parser.value("finding").toUInt(),
                  native_path(parser.value("screenshot")),
                  parser.isSet("size") ? parse_size(parser.value("size")) : QSize(),
                  parser.value("theme"),
                  {}};
  std::ranges::transform(parser.values("suppress"), std::back_inserter(options.suppressions),
                         native_path);
  // A name that is not UTF-8 does not survive as a QString.
  if (words.size() > 1 && parser.positionalArguments().value(0) == arguments.last()) {
    options.file = words.back();
  }
  return options;
}

// Checks the files before the trace is loaded, which may take long.
void require_usable(const Options& options) {
  lifetime::Suppressions::from_files(options.suppressions);
  if (options.screenshot.empty()) {
    return;
  }
  std::vector inputs = options.suppressions;
  inputs.push_back(options.file);
  require_writable("--screenshot", options.screenshot, FileKind::Png, inputs);
}

// Qt aborts if it cannot reach a display. This makes that an error like any other.
void handle_start_message(QtMsgType type, const QMessageLogContext& /*context*/,
                          const QString& text) {
  static QString first;
  first = first.isEmpty() ? text.section('\n', 0, 0).trimmed() : first;
  if (type == QtFatalMsg) {
    _exit(print_error("the timeline cannot open a window (" + first.toStdString() +
                      "); set DISPLAY, or use --screenshot, which needs none"));
  }
}

void save_screenshot(QWidget& window, const std::filesystem::path& path) {
  // Docks and wrapped text take a few rounds to settle.
  for (int round = 0; round < 3; ++round) {
    QApplication::processEvents();
  }
  QBuffer png;
  if (!window.grab().save(&png, "PNG")) {
    throw Error("cannot make a PNG of the window");
  }
  save_file(path, FileKind::Png,
            std::as_bytes(std::span(png.data().constData(), png.data().size())));
}

int take_screenshot(MainWindow& window, const Options& options) {
  std::string failure = "the window was closed before the trace had loaded";
  if (!options.file.empty()) {
    const auto finish = [&](const std::string& error) {
      failure = error;
      QApplication::exit();
    };
    window.open(options.file, {options.finding, finish, false});
  }
  window.show();
  if (!options.file.empty()) {
    QApplication::exec();
    if (!failure.empty()) {
      return print_error(failure);
    }
  }
  save_screenshot(window, options.screenshot);
  return 0;
}

int run(std::span<char*> words) {
  const Options options = parse_options(words);
  require_usable(options);
  const bool is_for_screenshot = !options.screenshot.empty();
  std::optional<QTemporaryDir> no_settings;
  if (is_for_screenshot) {
    // The picture is the same for every user, with or without a display.
    QSettings::setPath(QSettings::NativeFormat, QSettings::UserScope,
                       no_settings.emplace().filePath("none"));
    qputenv("QT_QPA_PLATFORM",
            qEnvironmentVariable("QT_QPA_PLATFORM", "xcb").toUtf8() + ";offscreen");
  }
  QCoreApplication::setOrganizationName("vkreel");
  QCoreApplication::setApplicationName("timeline");
  const QtMessageHandler usual = qInstallMessageHandler(handle_start_message);
  int count = 1;
  const QApplication application(count, words.data());
  QGuiApplication::setDesktopFileName("vkreel");
  QApplication::setWindowIcon(QIcon(QCoreApplication::applicationDirPath() + "/../" VKREEL_ICON));
  apply_theme(options.theme.isEmpty() ? chosen_theme() : options.theme);

  MainWindow window(options.suppressions);
  if (options.size.isValid() || is_for_screenshot) {
    const QSize whole = QApplication::platformName() == "offscreen"
                            ? QSize(1600, 900)
                            : window.screen()->availableSize().boundedTo({1920, 1080});
    window.setWindowState({});
    window.resize(options.size.isValid() ? options.size : whole);
  }
  if (is_for_screenshot) {
    return take_screenshot(window, options);
  }
  qInstallMessageHandler(usual);
  if (!options.file.empty()) {
    window.open(options.file, {options.finding});
  }
  window.show();
  return QApplication::exec();
}

}  // namespace
}  // namespace vkreel::timeline

int main(int argc, char** argv) {
  try {
    return vkreel::timeline::run({argv, static_cast<size_t>(argc)});
  } catch (const std::exception& error) {
    return vkreel::timeline::print_error(error.what());
  }
}
